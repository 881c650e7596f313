#include "simstop-connect.h"

#include "ns3/address.h"
#include "ns3/ipv4-header.h"
#include "ns3/ipv4.h"
#include "ns3/ipv6-header.h"
#include "ns3/ipv6.h"
#include "ns3/packet.h"
#include "ns3/queue-item.h"
#ifdef SIMSTOP_WITH_WIFI
#include "ns3/wifi-mpdu.h"
#endif

#include <functional>
#include <map>

namespace ns3
{

#ifdef SIMSTOP_WITH_WIFI
enum WifiMacDropReason : uint8_t; // Its header is slow to compile.
#endif

namespace
{

/** Connect to a TracedCallback of any one of Ts. */
template <typename... Ts, typename Sink>
bool
TryCallbacks(const SimstopTrace& trace, Sink sink)
{
    return (trace.TryCallback<Ts>(sink) || ...);
}

/** Connect to a TracedValue of any one of Ts. */
template <typename... Ts, typename Sink>
bool
TryValues(const SimstopTrace& trace, Sink sink)
{
    return (trace.TryValue<Ts>(sink) || ...);
}

/** Takes a packet, and the size of an IP header that the trace gives apart from it. */
using PacketTaker = std::function<void(const Packet&, uint32_t)>;

#ifdef SIMSTOP_WITH_WIFI

using Mpdu = Ptr<const WifiMpdu>;

bool
TryWifiPackets(const SimstopTrace& trace, const PacketTaker& sink)
{
    auto frame = [sink](const Mpdu& mpdu) {
        if (mpdu->GetHeader().HasData())
        {
            sink(*mpdu->GetPacket(), 0);
        }
    };
    auto dropped = [frame](WifiMacDropReason, const Mpdu& mpdu) { frame(mpdu); };
    return trace.TryCallback<Mpdu>(frame) || trace.TryCallback<WifiMacDropReason, Mpdu>(dropped);
}

bool
TryWifiQueue(const SimstopTrace& dequeue, Ptr<SimstopSojourn> sojourn)
{
    auto enqueued = [sojourn](const Mpdu& mpdu) {
        // An A-MSDU takes the place of packets that have been counted.
        const WifiMacHeader& header = mpdu->GetHeader();
        if (header.HasData() && !(header.IsQosData() && header.IsQosAmsdu()))
        {
            sojourn->Enqueued(PeekPointer(mpdu));
        }
    };
    auto dequeued = [sojourn](const Mpdu& mpdu) { sojourn->Dequeued(PeekPointer(mpdu)); };
    auto dropped = [sojourn](const Mpdu& mpdu) { sojourn->Dropped(PeekPointer(mpdu)); };
    return dequeue.TryCallback<Mpdu>(dequeued) &&
           dequeue.GetSibling("Enqueue").TryCallback<Mpdu>(enqueued) &&
           dequeue.GetSibling("DropAfterDequeue").TryCallback<Mpdu>(dropped);
}

#else

bool
TryWifiPackets(const SimstopTrace&, const PacketTaker&)
{
    return false;
}

bool
TryWifiQueue(const SimstopTrace&, Ptr<SimstopSojourn>)
{
    return false;
}

#endif

/** Call `sink` with each packet that passes any of the traces. */
void
ConnectPackets(const SimstopTraces& traces, const PacketTaker& sink)
{
    using Traced = Ptr<const Packet>;
    auto packet = [sink](const Traced& traced, const auto&...) { sink(*traced, 0); };
    auto payload = [sink](const Header& ip, const Traced& traced, uint32_t) {
        sink(*traced, ip.GetSerializedSize());
    };
    auto item = [sink](const Ptr<const QueueDiscItem>& traced) { sink(*traced->GetPacket(), 0); };
    for (const auto& trace : traces)
    {
        if (!trace.TryCallback<Traced>(packet) &&
            !trace.TryCallback<Traced, const Address&>(packet) &&
            !trace.TryCallback<Traced, const Address&, const Address&>(packet) &&
            !trace.TryCallback<Traced, Ptr<Ipv4>, uint32_t>(packet) &&
            !trace.TryCallback<Traced, Ptr<Ipv6>, uint32_t>(packet) &&
            !trace.TryCallback<const Ipv4Header&, Traced, uint32_t>(payload) &&
            !trace.TryCallback<const Ipv6Header&, Traced, uint32_t>(payload) &&
            !trace.TryCallback<Ptr<const QueueDiscItem>>(item) && !TryWifiPackets(trace, sink))
        {
            trace.Reject("that is not one of the known traces of packets. Pass the packet on to "
                         "GetDelayCallbacks, GetLossCallbacks or GetThroughputCallback");
        }
    }
}

/** IP's Tx shows a copy, on which a tag is lost. Two traces show the packet at the same instant. */
SimstopTraces
MakeTaggable(const SimstopTraces& traces)
{
    SimstopTraces taggable;
    for (const auto& trace : traces)
    {
        Ptr<Object> owner = trace.GetOwner();
        if (trace.GetName() == "Tx" && (DynamicCast<Ipv4>(owner) || DynamicCast<Ipv6>(owner)))
        {
            taggable.push_back(trace.GetSibling("SendOutgoing"));
            taggable.push_back(trace.GetSibling("UnicastForward"));
        }
        else
        {
            taggable.push_back(trace);
        }
    }
    return taggable;
}

/** The unit of one of ns-3's own levels, or nothing. */
std::string
GetUnitOfLevel(const std::string& source)
{
    const std::map<std::string, std::string> units{{"PacketsInQueue", "packets"},
                                                   {"BytesInQueue", "B"},
                                                   {"BytesInFlight", "B"},
                                                   {"CongestionWindow", "B"},
                                                   {"SlowStartThreshold", "B"}};
    auto found = units.find(source);
    return found == units.end() ? "" : found->second;
}

} // namespace

void
SimstopConnectValue(const SimstopTrace& trace, Ptr<SimstopMetric> metric)
{
    auto number = [metric](double value) { metric->Observe(value); };
    auto time = [metric](const Time& value) { metric->ObserveDuration(value.GetTimeStep()); };
    if (trace.IsTracedValue())
    {
        trace.Reject("it is silent when a value repeats, which would bias the result. Use "
                     "ObserveLevel to weight it by time, or a TracedCallback");
    }
    if (TryCallbacks<Time, const Time&>(trace, time))
    {
        metric->SetUnit("s");
    }
    else if (!TryCallbacks<double, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t>(trace,
                                                                                            number))
    {
        trace.Reject("Observe needs one number or Time. Pass the value on to GetCallback");
    }
}

void
SimstopConnectLevel(const SimstopTrace& trace, Ptr<SimstopLevel> level, double initial)
{
    std::size_t term = level->AddTerm(initial);
    auto number = [level, term](double, double value) { level->Set(term, value); };
    auto time = [level, term](Time, Time value) { level->Set(term, value.GetSeconds()); };
    if (trace.TryValue<Time>(time))
    {
        level->SetUnit("s");
    }
    else if (TryValues<double, bool, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t>(
                 trace,
                 number) ||
             trace.TryCallback<uint32_t, uint32_t>(number))
    {
        level->SetUnit(GetUnitOfLevel(trace.GetName()));
    }
    else
    {
        trace.Reject("ObserveLevel needs a TracedValue of a number, bool or Time. Pass the value "
                     "on to GetLevelCallback");
    }
}

void
SimstopConnectTracker(const SimstopTraces& sent,
                      const SimstopTraces& received,
                      Ptr<SimstopPacketTracker> tracker)
{
    ConnectPackets(MakeTaggable(sent),
                   [tracker](const Packet& packet, uint32_t) { tracker->Sent(packet); });
    ConnectPackets(received,
                   [tracker](const Packet& packet, uint32_t) { tracker->Received(packet); });
}

void
SimstopConnectThroughput(const SimstopTraces& traces, Ptr<SimstopMeter> meter)
{
    ConnectPackets(traces, [meter](const Packet& packet, uint32_t header) {
        meter->Count(header + packet.GetSize());
    });
}

void
SimstopConnectSojourn(const SimstopTrace& dequeue, Ptr<SimstopSojourn> sojourn)
{
    using Item = Ptr<const QueueDiscItem>;
    using Plain = Ptr<const Packet>;
    auto enqueued = [sojourn](const Plain& packet) { sojourn->Enqueued(PeekPointer(packet)); };
    auto dequeued = [sojourn](const Plain& packet) { sojourn->Dequeued(PeekPointer(packet)); };
    auto stamped = [sojourn](const Item& item) {
        sojourn->DequeuedSince(PeekPointer(item), item->GetTimeStamp());
    };
    auto dropped = [sojourn](const auto& item, auto...) { sojourn->Dropped(PeekPointer(item)); };

    SimstopTrace drop = dequeue.GetSibling("DropAfterDequeue");
    bool isDeviceQueue = drop.TryCallback<Plain>(dropped) && dequeue.TryCallback<Plain>(dequeued) &&
                         dequeue.GetSibling("Enqueue").TryCallback<Plain>(enqueued);
    bool isQueueDisc =
        drop.TryCallback<Item, const char*>(dropped) && dequeue.TryCallback<Item>(stamped);
    if (!isDeviceQueue && !isQueueDisc && !TryWifiQueue(dequeue, sojourn))
    {
        dequeue.Reject("ObserveSojournTime needs a Queue<Packet>, a WifiMacQueue or a QueueDisc. "
                       "Pass this queue's packets on to GetDelayCallbacks");
    }
}

} // namespace ns3
