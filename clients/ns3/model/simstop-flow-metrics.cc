#include "simstop-flow-metrics.h"

#include "simstop-failure.h"
#include "simstop-session.h"

#include "ns3/global-value.h"
#include "ns3/simulator.h"
#include "ns3/uinteger.h"

#include <algorithm>
#include <bitset>

namespace ns3
{

namespace
{

GlobalValue g_maxFlows("SimstopMaxFlows",
                       "How many flows may have metrics of their own; each needs a quarter of an "
                       "even share of the packets among so many",
                       UintegerValue(64),
                       MakeUintegerChecker<uint32_t>(0, 2000));

constexpr uint64_t FIRST_CENSUS = 1024; //!< Half of the fewest values with which a stop can come.
constexpr uint64_t FEWEST_PACKETS = 8;  //!< With fewer, a rare flow could pass by chance.
constexpr uint64_t LONG_RUN = 1 << 18;
constexpr double LOSS_ABS_PRECISION = 0.001;
constexpr double DEFAULT_PRECISION = 0.05;

/** Quantiles and thresholds are meant for times. */
SimstopGoal
ForTheMean(const SimstopGoal& goal)
{
    SimstopGoal mean;
    mean.precision = goal.precision;
    mean.confidence = goal.confidence;
    mean.maxObservations = goal.maxObservations;
    mean.minObservations = goal.minObservations;
    return mean;
}

} // namespace

void
SimstopFlowMetrics::Four::Start(int64_t time)
{
    if (throughput && !clock->starter)
    {
        clock->starter = throughput;
        throughput->ObserveAmount(time, 0);
    }
}

void
SimstopFlowMetrics::Four::Count(int64_t time, double bits)
{
    if (throughput)
    {
        // A steady flow has as many gaps as packets, so its first only starts the clock.
        clock->starter ? throughput->ObserveAmount(time, bits) : Start(time);
        clock->lastArrival = time;
    }
}

SimstopFlowMetrics::SimstopFlowMetrics(const SimstopFlowClassifier& classifier,
                                       const SimstopGoal& goal)
    : m_classifier(classifier),
      m_goal(goal),
      m_total(CreateFour("total")),
      m_isTerminating(SimstopSession::Get().GetEngine().GetRelay().IsTerminating()),
      m_quarterLength(FIRST_CENSUS / 4),
      m_quarterEnd(m_quarterLength)
{
    UintegerValue mostFlows;
    g_maxFlows.GetValue(mostFlows);
    m_mostFlows = mostFlows.Get();
}

void
SimstopFlowMetrics::Sent(SimstopFlowClassifier::Verdict packet,
                         int64_t time,
                         std::optional<bool> isLost)
{
    m_flows.resize(std::max<std::size_t>(m_flows.size(), packet.flow + 1));
    Flow& flow = m_flows[packet.flow];
    m_packets++;
    if (packet.hasData)
    {
        flow.firstSeen = flow.firstSeen ? flow.firstSeen : m_packets;
        flow.lastSeen = m_packets;
        flow.packets++;
        flow.quarters |= 1 << m_quarter;
    }
    // The end that opens a TCP connection is the one with data, as a rule. Its SYN counts too.
    if (m_isTerminating && !flow.own && (packet.hasData || !m_classifier.Get(packet.flow).isReply))
    {
        Admit(packet.flow);
    }
    for (Four* four : {&m_total, flow.own ? &*flow.own : nullptr})
    {
        if (four && four->loss && isLost)
        {
            four->loss->Observe(*isLost);
        }
        if (four && m_isTerminating)
        {
            four->Start(time);
        }
    }
    if (!m_isTerminating && m_packets == m_quarterEnd)
    {
        EndQuarter();
    }
}

void
SimstopFlowMetrics::Received(uint32_t index, int64_t time, int64_t delay, uint32_t bytes)
{
    Flow& flow = m_flows[index];
    for (Four* four : {&m_total, flow.own ? &*flow.own : nullptr})
    {
        if (!four)
        {
            continue;
        }
        if (four->delay)
        {
            four->delay->ObserveDuration(delay);
        }
        if (four->jitter && flow.lastDelay)
        {
            four->jitter->ObserveDuration(std::abs(delay - *flow.lastDelay));
        }
        four->Count(time, 8.0 * bytes);
    }
    flow.lastDelay = delay;
}

void
SimstopFlowMetrics::Finish()
{
    SimstopRelay& relay = SimstopSession::Get().GetEngine().GetRelay();
    if (m_isTerminating && !relay.ShouldStop())
    {
        StopClocks();
    }
    auto isMinor = [](const Flow& flow) { return !flow.own && flow.lastSeen; };
    auto isBare = [](const Flow& flow) { return !flow.own && !flow.lastSeen && flow.lastDelay; };
    if (m_hasChanged)
    {
        relay.Warn("A flow began or ended during the run, so the traffic was not steady, and a "
                   "metric that met its goal before that describes the earlier traffic. "
                   "ObserveFlows(time) leaves out all that comes before a time.");
    }
    if (m_mostFlows == 0)
    {
        return;
    }
    if (m_isCrowded)
    {
        relay.Warn("There are more than " + std::to_string(m_mostFlows) +
                   " flows, so some or all count only in total.*. The global value "
                   "SimstopMaxFlows sets that limit.");
    }
    else if (std::any_of(m_flows.begin(), m_flows.end(), isMinor))
    {
        relay.Warn("Flows that were short or rare count only in total.*. A higher global value "
                   "SimstopMaxFlows admits rarer ones.");
    }
    if (std::any_of(m_flows.begin(), m_flows.end(), isBare))
    {
        relay.Warn("Flows of nothing but TCP's acknowledgements have no metrics of their own. As "
                   "in a sum over FlowMonitor's flows, they count in total.*.");
    }
}

SimstopFlowMetrics::Four
SimstopFlowMetrics::CreateFour(const std::string& name)
{
    auto create = [&name](const char* suffix, const char* unit, const SimstopGoal& goal) {
        auto metric =
            SimstopSession::Get().GetMetric(name + suffix, goal, SimstopSession::EXCLUSIVE);
        metric->SetUnit(unit);
        metric->SetWildcard("ObserveFlows");
        return metric;
    };
    // A loss of one in 10,000 would take 15 million packets for a relative precision of 5%.
    SimstopGoal lossGoal = ForTheMean(m_goal);
    lossGoal.precision = m_goal.precision ? m_goal.precision : DEFAULT_PRECISION;
    lossGoal.absPrecision = LOSS_ABS_PRECISION;
    Four four{create(".delay", "s", m_goal),
              create(".jitter", "s", m_goal),
              create(".loss", "", lossGoal),
              create(".throughput", "bit/s", ForTheMean(m_goal)),
              nullptr};
    four.clock = &m_clocks[four.throughput->GetReportedName()];
    four.loss->HoldZeros("Where a loss has no values, no packet was lost before the stop. To wait "
                         "for rarer losses, name it with --metric.");
    return four;
}

void
SimstopFlowMetrics::Admit(uint32_t index)
{
    if (m_admitted.size() == m_mostFlows)
    {
        m_isCrowded = true;
        return;
    }
    const SimstopFlowClassifier::Flow& flow = m_classifier.Get(index);
    Four& own = m_flows[index].own.emplace(CreateFour(flow.GetName()));
    for (auto kind : {&Four::delay, &Four::jitter, &Four::loss, &Four::throughput})
    {
        if ((own.*kind)->GetReportedName() == (m_total.*kind)->GetReportedName())
        {
            own.*kind = nullptr; // The total already brings each of its packets to that pool.
        }
    }
    m_admitted.push_back(index);
    if (!m_isTerminating && SimstopSession::Get().GetEngine().GetRelay().GetReplication() == 0)
    {
        SimstopComplain(flow.GetName() + " is FlowMonitor's flow " + std::to_string(flow.number) +
                        " here, " + flow.Describe());
    }
}

void
SimstopFlowMetrics::StopClocks()
{
    for (const auto& [name, clock] : m_clocks)
    {
        if (clock.starter)
        {
            // Where nothing arrived, the run's rate is 0, and that too needs a span of time.
            int64_t end = clock.lastArrival.value_or(Simulator::Now().GetTimeStep());
            clock.starter->ObserveAmount(end, 0);
        }
    }
}

void
SimstopFlowMetrics::EndQuarter()
{
    EndIfStuck();
    m_quarter = (m_quarter + 1) % 4;
    if (m_quarter == 0)
    {
        HoldCensus();
        m_quarterLength = m_packets / 4;
    }
    m_quarterEnd += m_quarterLength;
}

void
SimstopFlowMetrics::HoldCensus()
{
    // In a crowd, chance would pick other flows in each replication.
    auto isRegular = [](const Flow& flow) { return std::bitset<4>(flow.quarters).count() >= 3; };
    uint64_t regulars = std::count_if(m_flows.begin(), m_flows.end(), isRegular);
    m_isCrowded |= regulars > m_mostFlows;
    for (uint32_t index = 0; index < m_flows.size(); index++)
    {
        Flow& flow = m_flows[index];
        if (!m_isCrowded && !flow.own && std::bitset<4>(flow.quarters).all() &&
            flow.packets >= FEWEST_PACKETS && flow.packets * m_mostFlows >= m_quarterLength)
        {
            m_hasChanged |= flow.firstSeen > 2 * FIRST_CENSUS;
            Admit(index);
        }
        flow.packets = 0;
        flow.quarters = 0;
    }
}

void
SimstopFlowMetrics::EndIfStuck()
{
    std::set<Ptr<SimstopMetric>> ended;
    for (uint32_t index : m_admitted)
    {
        if (const Flow& flow = m_flows[index]; flow.lastSeen < m_packets / 2)
        {
            m_hasChanged = true;
            ended.insert({flow.own->delay, flow.own->jitter, flow.own->loss, flow.own->throughput});
        }
    }
    // In a long run, the cause may be a flow that only another replication has admitted.
    SimstopSession& session = SimstopSession::Get();
    if ((!ended.empty() || m_packets >= LONG_RUN) && session.IsStuck(ended))
    {
        session.GetEngine().GetRelay().Warn(
            "A replication was ended because only flows that it no longer had, or never had, were "
            "short of their goals. To leave those out, pick the others with --metric, such as "
            "--metric 'total.*'.");
        session.GetEngine().Stop();
    }
}

} // namespace ns3
