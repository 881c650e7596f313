// Node 0 sends to node 1 over a link that takes 1 ms for 1000 bytes, and 5 ms to cross,
// or over Wi-Fi.
// Each extra argument is a hook-up, "kind,name,argument...". Prints what happened, as JSON.
#include "ns3/bulk-send-helper.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/error-model.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/mobility-helper.h"
#include "ns3/on-off-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/pointer.h"
#include "ns3/simstop-module.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/traffic-control-helper.h"
#include "ns3/uinteger.h"
#include "ns3/yans-wifi-helper.h"

#include <iostream>
#include <sstream>

using namespace ns3;

namespace
{

void
HookUp(SimstopHelper simstop, std::string description)
{
    std::vector<std::string> words;
    std::istringstream stream(description);
    for (std::string word; std::getline(stream, word, ',');)
    {
        words.push_back(word);
    }
    const std::string &kind = words.at(0), &name = words.at(1), &path = words.at(2);
    if (kind == "value")
    {
        simstop.Observe(name, path);
    }
    else if (kind == "level")
    {
        simstop.ObserveLevel(name, path, 0);
    }
    else if (kind == "delay")
    {
        simstop.ObserveDelay(name, path, words.at(3));
    }
    else if (kind == "loss")
    {
        simstop.ObserveLoss(name, path, words.at(3), Time(words.at(4)));
    }
    else if (kind == "throughput")
    {
        simstop.ObserveThroughput(name, path, Time(words.at(3)));
    }
    else if (kind == "rate")
    {
        simstop.ObserveThroughput(name, path);
    }
    else if (kind == "sojourn")
    {
        simstop.ObserveSojournTime(name, path);
    }
    else
    {
        NS_ABORT_UNLESS(kind == "length");
        simstop.ObserveQueueLength(name, path);
    }
}

NetDeviceContainer
InstallWifi(const NodeContainer& nodes)
{
    MobilityHelper().Install(nodes);
    YansWifiPhyHelper phy;
    phy.SetChannel(YansWifiChannelHelper::Default().Create());
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager");
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac", "QosSupported", StringValue("true"));
    return wifi.Install(phy, mac, nodes);
}

} // namespace

int
main(int argc, char* argv[])
{
    SimstopHelper simstop;

    bool tcp = false;
    bool wifi = false;
    uint32_t size = 970;
    uint32_t packets = 100;
    Time gap = MilliSeconds(2);
    uint32_t loseEvery = 0;
    std::string queue = "100p";
    std::string queueDisc;
    Time duration;
    Time hookUpAt;
    CommandLine cmd;
    cmd.AddValue("tcp", "Bulk TCP, and not evenly spaced UDP", tcp);
    cmd.AddValue("wifi", "802.11a at 6 Mbit/s, and not the link", wifi);
    cmd.AddValue("size", "Of the application's packets", size);
    cmd.AddValue("packets", "How many it sends", packets);
    cmd.AddValue("gap", "Between UDP packets", gap);
    cmd.AddValue("loseEvery", "The link corrupts each n-th frame", loseEvery);
    cmd.AddValue("queue", "The device queue's size", queue);
    cmd.AddValue("queueDisc", "The sender's queue disc, if any", queueDisc);
    cmd.AddValue("duration", "If unset, until no event is left", duration);
    cmd.AddValue("hookUpAt", "If unset, before the run", hookUpAt);
    cmd.Parse(argc, argv);

    NodeContainer nodes(2);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("8Mbps"));
    link.SetChannelAttribute("Delay", StringValue("5ms"));
    link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(queue));
    if (queueDisc.empty())
    {
        link.DisableFlowControl();
    }
    NetDeviceContainer devices = wifi ? InstallWifi(nodes) : link.Install(nodes);
    InternetStackHelper().Install(nodes);
    QueueDiscContainer discs;
    if (!queueDisc.empty())
    {
        TrafficControlHelper trafficControl;
        trafficControl.SetRootQueueDisc(queueDisc);
        discs = trafficControl.Install(devices.Get(0));
    }
    if (loseEvery)
    {
        std::list<uint32_t> frames;
        for (uint32_t frame = loseEvery - 1; frame < 2000; frame += loseEvery)
        {
            frames.push_back(frame);
        }
        auto errors = CreateObject<ReceiveListErrorModel>();
        errors->SetList(frames);
        devices.Get(1)->SetAttribute("ReceiveErrorModel", PointerValue(errors));
    }

    Ipv4AddressHelper addresses("10.0.0.0", "255.255.255.0");
    InetSocketAddress destination(addresses.Assign(devices).GetAddress(1), 9);
    std::string protocol = tcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory";
    PacketSinkHelper(protocol, destination).Install(nodes.Get(1));
    if (tcp)
    {
        BulkSendHelper source(protocol, destination);
        source.SetAttribute("SendSize", UintegerValue(size));
        source.SetAttribute("MaxBytes", UintegerValue(size * packets));
        source.Install(nodes.Get(0));
    }
    else
    {
        OnOffHelper source(protocol, destination);
        source.SetConstantRate(DataRate(8e6 * size / gap.GetMicroSeconds()), size);
        source.SetAttribute("MaxBytes", UintegerValue(size * packets));
        source.Install(nodes.Get(0));
    }

    uint64_t sent = 0;
    uint64_t received = 0;
    uint64_t fingerprint = 0;
    using Sink = SimstopHelper::PacketCallback;
    devices.Get(0)->TraceConnectWithoutContext("MacTx", Sink([&](Ptr<const Packet>) { sent++; }));
    devices.Get(1)->TraceConnectWithoutContext("MacRx", Sink([&](Ptr<const Packet> packet) {
        received++;
        for (uint64_t part : {uint64_t(Now().GetTimeStep()), packet->GetUid() + packet->GetSize()})
        {
            fingerprint = 31 * fingerprint + part;
        }
    }));

    for (std::size_t i = 0; i < cmd.GetNExtraNonOptions(); i++)
    {
        if (hookUpAt.IsZero())
        {
            HookUp(simstop, cmd.GetExtraNonOption(i));
        }
        else
        {
            Simulator::Schedule(hookUpAt, &HookUp, simstop, cmd.GetExtraNonOption(i));
        }
    }
    if (!duration.IsZero())
    {
        Simulator::Stop(duration);
    }
    Simulator::Run();

    QueueDisc::Stats stats = discs.GetN() ? discs.Get(0)->GetStats() : QueueDisc::Stats();
    std::cout << "{\"sent\": " << sent << ", \"received\": " << received
              << ", \"fingerprint\": " << fingerprint
              << ", \"events\": " << Simulator::GetEventCount()
              << ", \"head_drops\": " << stats.nTotalDroppedPacketsAfterDequeue << "}\n";
    Simulator::Destroy();
    return 0;
}
