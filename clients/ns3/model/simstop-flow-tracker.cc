#include "simstop-flow-tracker.h"

#include "simstop-failure.h"
#include "simstop-session.h"
#include "simstop-tag.h"

#include "ns3/ipv4-l3-protocol.h"
#include "ns3/ipv6-header.h"
#include "ns3/ipv6.h"
#include "ns3/node-list.h"
#include "ns3/node.h"
#include "ns3/packet.h"
#include "ns3/simulator.h"

#include <algorithm>
#include <sstream>

namespace ns3
{

namespace
{

constexpr double TIMEOUT_SECONDS = 10;       //!< As FlowMonitor's MaxPerHopDelay.
constexpr int64_t PATIENCE = 4;              //!< A packet is lost after so many longest delays.
constexpr int64_t PATIENCE_AT_THE_END = 2;   //!< The same, when the run ends.
constexpr std::size_t SHORTEST_QUEUE = 4096; //!< Of events, since the first delays say little.
constexpr std::size_t MOST_STARTS = 100;     //!< With more, starting is part of the steady state.

using Payload = Ptr<const Packet>;

template <typename Header>
using IpCallback = Callback<void, const Header&, Payload, uint32_t>;

Ipv6Address
Mapped(Ipv4Address address)
{
    return Ipv6Address::MakeIpv4MappedAddress(address);
}

} // namespace

SimstopFlowTracker::SimstopFlowTracker(const SimstopGoal& goal, std::optional<Time> from)
    : m_id(SimstopTag::NewTracker()),
      m_metrics(m_classifier, goal),
      m_from(from),
      m_isTerminating(SimstopSession::Get().GetEngine().GetRelay().IsTerminating())
{
}

void
SimstopFlowTracker::Connect()
{
    Ptr<SimstopFlowTracker> self(this);
    IpCallback<Ipv4Header> received4([self](const Ipv4Header& ip, Payload data, uint32_t) {
        uint32_t bytes = ip.GetSerializedSize() + data->GetSize();
        self->Received(Mapped(ip.GetSource()), Mapped(ip.GetDestination()), *data, bytes);
    });
    IpCallback<Ipv6Header> received6([self](const Ipv6Header& ip, Payload data, uint32_t) {
        uint32_t bytes = ip.GetSerializedSize() + data->GetSize();
        self->Received(ip.GetSource(), ip.GetDestination(), *data, bytes);
    });
    IpCallback<Ipv6Header> sent6([self](const Ipv6Header& ip, Payload data, uint32_t) {
        if (!ip.GetDestination().IsMulticast())
        {
            self->Sent(ip.GetSource(), ip.GetDestination(), ip.GetNextHeader(), *data);
        }
    });

    bool isConnected = false;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        // A plain pointer, since the protocol keeps the callback.
        if (Ipv4L3Protocol* ipv4 = PeekPointer((*node)->GetObject<Ipv4L3Protocol>()))
        {
            auto sent4 = [self, ipv4](const Ipv4Header& ip, Payload data, uint32_t) {
                Ipv4Address to = ip.GetDestination();
                if (ipv4->IsUnicast(to) && ip.GetFragmentOffset() == 0)
                {
                    self->Sent(Mapped(ip.GetSource()), Mapped(to), ip.GetProtocol(), *data);
                }
            };
            ipv4->TraceConnectWithoutContext("SendOutgoing", IpCallback<Ipv4Header>(sent4));
            isConnected |= ipv4->TraceConnectWithoutContext("LocalDeliver", received4);
        }
        if (auto ipv6 = (*node)->GetObject<Ipv6>())
        {
            ipv6->TraceConnectWithoutContext("SendOutgoing", sent6);
            isConnected |= ipv6->TraceConnectWithoutContext("LocalDeliver", received6);
        }
    }
    if (!isConnected)
    {
        SimstopFail("ObserveFlows finds no node with IP; "
                    "call it after InternetStackHelper::Install");
    }
    Simulator::ScheduleNow(&SimstopFlowTracker::ChooseStart, self);
}

void
SimstopFlowTracker::Advance()
{
    int64_t now = Simulator::Now().GetTimeStep();
    auto isDue = [this](int64_t age) {
        return age > m_timeout || (!m_isTerminating && m_events.size() > SHORTEST_QUEUE &&
                                   m_longestDelay > 0 && age > PATIENCE * m_longestDelay);
    };
    while (m_timeout > 0 && !m_events.empty() && isDue(now - m_events.front().time))
    {
        PassOn(true);
    }
    while (!m_missing.empty() && now - m_missing.front().second.time > m_timeout)
    {
        m_missing.pop_front();
    }
}

void
SimstopFlowTracker::Finish()
{
    SimstopEngine& engine = SimstopSession::Get().GetEngine();
    int64_t patience = std::min(m_timeout, PATIENCE_AT_THE_END * m_longestDelay);
    while (m_timeout > 0 && !m_events.empty() && !engine.ShouldStop())
    {
        PassOn(Simulator::Now().GetTimeStep() - m_events.front().time > patience);
    }
    m_metrics.Finish();
    if (m_passed > 0 && !m_hasCounted && !engine.ShouldStop())
    {
        engine.GetRelay().Warn("ObserveFlows saw no packet after it began, which by default is "
                               "when the last application starts. Run for longer, or give it an "
                               "earlier time, as in ObserveFlows(Seconds(0)).");
    }
    if (m_late * 100 > m_lost)
    {
        engine.GetRelay().Warn("Over 1% of the packets that count as lost did arrive, more than "
                               "four times as late as any before them. So the loss is too high.");
    }
}

void
SimstopFlowTracker::Sent(Ipv6Address source,
                         Ipv6Address destination,
                         uint8_t protocol,
                         const Packet& payload)
{
    if (SimstopTag::Visit(payload, m_id, [](uint64_t) {}) > 0)
    {
        return; // It enters a tunnel.
    }
    if (auto packet = m_classifier.Classify(source, destination, protocol, payload))
    {
        payload.AddByteTag(SimstopTag(m_id, m_passed + m_events.size()));
        m_events.push_back({Simulator::Now().GetTimeStep(), *packet, false, false, 0, 0});
        Advance();
    }
}

void
SimstopFlowTracker::Received(Ipv6Address source,
                             Ipv6Address destination,
                             const Packet& payload,
                             uint32_t bytes)
{
    std::optional<uint64_t> number;
    SimstopTag::Visit(payload, m_id, [&number](uint64_t each) { number = number.value_or(each); });
    Event* departure = number ? FindDeparture(*number) : nullptr;
    if (!departure || departure->hasArrived)
    {
        return;
    }
    const SimstopFlowClassifier::Flow& flow = m_classifier.Get(departure->packet.flow);
    if (flow.source.first != source || flow.destination.first != destination)
    {
        return; // It only leaves a tunnel.
    }
    departure->hasArrived = true;
    m_late += *number < m_passed && departure->time >= m_from->GetTimeStep();
    int64_t now = Simulator::Now().GetTimeStep();
    m_longestDelay = std::max(m_longestDelay, now - departure->time);
    m_events.push_back({now, departure->packet, true, true, bytes, now - departure->time});
}

SimstopFlowTracker::Event*
SimstopFlowTracker::FindDeparture(uint64_t number)
{
    if (number >= m_passed)
    {
        return &m_events[number - m_passed];
    }
    auto found = std::partition_point(m_missing.begin(),
                                      m_missing.end(),
                                      [number](const auto& each) { return each.first < number; });
    return found != m_missing.end() && found->first == number ? &found->second : nullptr;
}

void
SimstopFlowTracker::PassOn(bool canJudge)
{
    Event event = m_events.front();
    m_events.pop_front();
    if (!event.hasArrived)
    {
        m_missing.emplace_back(m_passed, event);
    }
    m_passed++;
    if (event.time - event.delay < m_from->GetTimeStep())
    {
        return;
    }
    m_hasCounted = true;
    if (event.isArrival)
    {
        m_metrics.Received(event.packet.flow, event.time, event.delay, event.bytes);
    }
    else if (canJudge)
    {
        m_lost += !event.hasArrived;
        m_metrics.Sent(event.packet, event.time, !event.hasArrived);
    }
    else
    {
        m_metrics.Sent(event.packet, event.time, std::nullopt);
    }
}

void
SimstopFlowTracker::ChooseStart()
{
    m_timeout = Seconds(TIMEOUT_SECONDS).GetTimeStep();
    if (m_from)
    {
        return;
    }
    std::vector<Time> starts = SimstopGetPendingStarts();
    starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
    bool waits = !m_isTerminating && !starts.empty() && starts.size() <= MOST_STARTS;
    m_from = waits ? starts.back() : Time(0);
    if (waits && SimstopSession::Get().GetEngine().GetRelay().GetReplication() == 0)
    {
        std::ostringstream line;
        line << "flows are measured from " << m_from->GetSeconds()
             << " s, when the last application starts";
        SimstopComplain(line.str());
    }
}

} // namespace ns3
