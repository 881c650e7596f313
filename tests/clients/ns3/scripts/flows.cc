// Node 0 sends to node 1 over a link of 8 Mbit/s. Each extra argument is an application,
// "kind,port,start[,stop]". Prints what FlowMonitor has seen, as JSON.
#include "ns3/bulk-send-helper.h"
#include "ns3/command-line.h"
#include "ns3/error-model.h"
#include "ns3/flow-monitor-helper.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv6-address-helper.h"
#include "ns3/on-off-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/pointer.h"
#include "ns3/simstop-module.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/uinteger.h"

#include <iostream>
#include <set>
#include <sstream>

using namespace ns3;

namespace
{

ApplicationContainer
InstallSource(const std::string& kind, Ptr<Node> node, Address destination)
{
    if (kind == "tcp")
    {
        return BulkSendHelper("ns3::TcpSocketFactory", destination).Install(node);
    }
    // 500 packets a second on average, in bursts of two; or a two-thousandth of that.
    OnOffHelper source("ns3::UdpSocketFactory", destination);
    source.SetConstantRate(DataRate(kind == "rare" ? "4kbps" : "8Mbps"), 500);
    source.SetAttribute("OnTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.001]"));
    source.SetAttribute("OffTime", StringValue("ns3::ExponentialRandomVariable[Mean=0.003]"));
    source.SetAttribute("MaxBytes", UintegerValue(kind == "once" ? 500 : 0));
    return source.Install(node);
}

void
Print(const FlowMonitor& monitor)
{
    std::cout.precision(15);
    const char* separator = "{";
    for (const auto& [number, flow] : monitor.GetFlowStats())
    {
        std::cout << separator << "\"" << number << "\": {\"sent\": " << flow.txPackets
                  << ", \"received\": " << flow.rxPackets << ", \"bits\": " << 8 * flow.rxBytes
                  << ", \"delays\": " << flow.delaySum.GetSeconds()
                  << ", \"jitters\": " << flow.jitterSum.GetSeconds()
                  << ", \"first\": " << flow.timeFirstTxPacket.GetSeconds()
                  << ", \"last\": " << flow.timeLastRxPacket.GetSeconds() << "}";
        separator = ", ";
    }
    std::cout << "}\n";
}

} // namespace

int
main(int argc, char* argv[])
{
    SimstopHelper simstop;

    bool ipv6 = false;
    bool stack = true;
    double errors = 0;
    Time duration = Hours(1);
    Time from = Seconds(-1);
    std::string xml;
    CommandLine cmd;
    cmd.AddValue("ipv6", "And not IPv4", ipv6);
    cmd.AddValue("stack", "Whether the nodes have IP at the hook-up", stack);
    cmd.AddValue("errors", "The share of the frames that node 1 loses", errors);
    cmd.AddValue("duration", "The end of the simulation", duration);
    cmd.AddValue("from", "The argument of ObserveFlows, if any", from);
    cmd.AddValue("xml", "The file for FlowMonitor's XML, if any", xml);
    cmd.Parse(argc, argv);

    NodeContainer nodes(2);
    if (stack)
    {
        InternetStackHelper().Install(nodes);
    }
    from.IsPositive() ? simstop.ObserveFlows(from) : simstop.ObserveFlows();

    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("8Mbps"));
    link.SetChannelAttribute("Delay", StringValue("5ms"));
    link.DisableFlowControl();
    NetDeviceContainer devices = link.Install(nodes);
    auto errorModel = CreateObject<RateErrorModel>();
    errorModel->SetUnit(RateErrorModel::ERROR_UNIT_PACKET);
    errorModel->SetRate(errors);
    devices.Get(1)->SetAttribute("ReceiveErrorModel", PointerValue(errorModel));
    Ipv4Address to4 = Ipv4AddressHelper("10.0.0.0", "/24").Assign(devices).GetAddress(1);
    Ipv6Address to6 = Ipv6AddressHelper("2001:db8::", 64).Assign(devices).GetAddress(1, 1);

    std::set<uint16_t> ports;
    for (std::size_t i = 0; i < cmd.GetNExtraNonOptions(); i++)
    {
        std::istringstream words(cmd.GetExtraNonOption(i));
        std::string kind;
        uint16_t port;
        double start;
        double stop = duration.GetSeconds();
        char comma;
        std::getline(words, kind, ',') >> port >> comma >> start >> comma >> stop;
        Address to = ipv6 ? Address(Inet6SocketAddress(to6, port)) : InetSocketAddress(to4, port);
        if (ports.insert(port).second)
        {
            PacketSinkHelper(kind == "tcp" ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory", to)
                .Install(nodes.Get(1));
        }
        ApplicationContainer source = InstallSource(kind, nodes.Get(0), to);
        source.Start(Seconds(start));
        source.Stop(Seconds(stop));
    }

    FlowMonitorHelper flowMonitor;
    Ptr<FlowMonitor> monitor = flowMonitor.InstallAll();
    Simulator::Stop(duration);
    Simulator::Run();
    Print(*monitor);
    if (!xml.empty())
    {
        monitor->SerializeToXmlFile(xml, true, true);
    }
    Simulator::Destroy();
    return 0;
}
