#include "simstop-packet-tracker.h"

#include "simstop-failure.h"
#include "simstop-tag.h"

#include "ns3/global-value.h"
#include "ns3/log.h"
#include "ns3/packet.h"
#include "ns3/simulator.h"
#include "ns3/uinteger.h"

#include <algorithm>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("SimstopPacketTracker");

namespace
{

GlobalValue g_delayWindow("SimstopDelayWindow",
                          "How many later packets may be sent before simstop stops waiting for a "
                          "packet's delay; each takes 24 bytes",
                          UintegerValue(1 << 20),
                          MakeUintegerChecker<uint32_t>(1));

constexpr uint64_t EVIDENCE_WHILE_RUNNING = 10000;
constexpr uint64_t EVIDENCE_AT_THE_END = 100;
constexpr int MOST_TAGS = 255; //!< One for each hop that a TTL allows.

} // namespace

SimstopPacketTracker::SimstopPacketTracker(Ptr<SimstopMetric> metric)
    : m_metric(metric),
      m_id(SimstopTag::NewTracker())
{
}

void
SimstopPacketTracker::Sent(const Packet& packet)
{
    int64_t uid = m_sent == 0 ? static_cast<uint32_t>(packet.GetUid()) : Unwrap(packet);
    bool ownsUid = m_sent == 0 || uid > m_largestUid;
    m_largestUid = std::max(uid, m_largestUid);
    m_tagging |= !ownsUid;
    if (m_tagging)
    {
        Mark(packet);
    }
    m_records.push_back({m_largestUid, Simulator::Now().GetTimeStep(), ownsUid, false});
    m_sent++;
    Advance();
}

void
SimstopPacketTracker::Received(const Packet& packet)
{
    if (m_sent == 0 || (m_tagging && ReceiveByTag(packet)) || ReceiveByUid(packet))
    {
        return;
    }
    NS_LOG_LOGIC(m_metric->GetName() << ": packet " << packet.GetUid() << " is not awaited");
    m_tagging = true;
    m_strangers++;
    CheckFit(EVIDENCE_WHILE_RUNNING);
}

void
SimstopPacketTracker::ShareFit(Ptr<const SimstopPacketTracker> sibling)
{
    if (sibling)
    {
        m_fits = sibling->m_fits;
    }
}

void
SimstopPacketTracker::Finish()
{
    CheckFit(EVIDENCE_AT_THE_END);
    Advance();
}

void
SimstopPacketTracker::Forget()
{
    m_records.pop_front();
    m_forgotten++;
}

int64_t
SimstopPacketTracker::Unwrap(const Packet& packet) const
{
    return m_largestUid + static_cast<int32_t>(packet.GetUid() - m_largestUid);
}

void
SimstopPacketTracker::Mark(const Packet& packet)
{
    if (SimstopTag::Visit(packet, m_id, [](uint64_t) {}) >= MOST_TAGS)
    {
        SimstopFail("metric \"" + m_metric->GetName() +
                    "\": the same Packet object is sent again and again, so its arrivals "
                    "cannot be told apart; use a device's MacTx as the sending trace");
    }
    packet.AddByteTag(SimstopTag(m_id, m_sent));
}

bool
SimstopPacketTracker::ReceiveByTag(const Packet& packet)
{
    return SimstopTag::Visit(packet, m_id, [this](uint64_t number) { Arrive(number); }) > 0;
}

bool
SimstopPacketTracker::ReceiveByUid(const Packet& packet)
{
    int64_t uid = Unwrap(packet);
    auto isOwner = [uid](const Record& record) { return record.uid == uid && record.ownsUid; };
    if (m_expected >= m_forgotten && m_expected < m_sent &&
        isOwner(m_records[m_expected - m_forgotten]))
    {
        return Arrive(m_expected);
    }
    auto found = std::partition_point(m_records.begin(),
                                      m_records.end(),
                                      [uid](const Record& record) { return record.uid < uid; });
    return found != m_records.end() && isOwner(*found) &&
           Arrive(m_forgotten + (found - m_records.begin()));
}

bool
SimstopPacketTracker::Arrive(uint64_t number)
{
    if (number < m_forgotten)
    {
        return false;
    }
    Record& record = m_records[number - m_forgotten];
    if (record.arrived)
    {
        return false;
    }
    record.arrived = OnArrival(Simulator::Now().GetTimeStep() - record.sentAt);
    m_expected = number + 1;
    // One proves nothing: the first of many packets with the same uid is always recognised.
    *m_fits |= ++m_recognised > 1;
    return true;
}

void
SimstopPacketTracker::CheckFit(uint64_t evidence) const
{
    if (!*m_fits && m_sent >= evidence && m_strangers >= evidence)
    {
        SimstopFail(
            "metric \"" + m_metric->GetName() + "\": " + std::to_string(m_sent) +
            " packets were sent and " + std::to_string(m_strangers) +
            " arrived, but they are not the same packets; check the two traces and any timeout. "
            "Above TCP there are only bytes, so use the devices' MacTx and MacRx there");
    }
}

SimstopDelay::SimstopDelay(Ptr<SimstopMetric> metric)
    : SimstopPacketTracker(metric)
{
    metric->SetUnit("s");
    UintegerValue window;
    g_delayWindow.GetValue(window);
    m_window = window.Get();
}

void
SimstopDelay::Advance()
{
    while (!m_records.empty() && (m_records.front().arrived || m_records.size() > m_window))
    {
        Forget();
    }
}

bool
SimstopDelay::OnArrival(int64_t delay)
{
    m_metric->ObserveDuration(delay);
    return true;
}

SimstopLoss::SimstopLoss(Ptr<SimstopMetric> metric, Time timeout)
    : SimstopPacketTracker(metric),
      m_timeout(timeout)
{
}

void
SimstopLoss::Advance()
{
    int64_t due = (Simulator::Now() - m_timeout).GetTimeStep();
    while (!m_records.empty() && m_records.front().sentAt < due)
    {
        m_metric->Observe(m_records.front().arrived ? 0 : 1);
        Forget();
    }
}

bool
SimstopLoss::OnArrival(int64_t delay)
{
    return delay <= m_timeout.GetTimeStep();
}

} // namespace ns3
