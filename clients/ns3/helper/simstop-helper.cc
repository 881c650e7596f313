#include "simstop-helper.h"

#include "ns3/queue.h"
#include "ns3/simstop-connect.h"
#include "ns3/simstop-failure.h"
#include "ns3/simstop-flow-tracker.h"
#include "ns3/simstop-session.h"
#include "ns3/simulator.h"

#include <utility>

namespace ns3
{

namespace
{

constexpr auto POOLED = SimstopSession::POOLED;
constexpr auto EXCLUSIVE = SimstopSession::EXCLUSIVE;

/** What a callback does in an unmanaged run. */
template <typename T>
Callback<void, T>
Ignore()
{
    return Callback<void, T>([](T) {});
}

Ptr<SimstopMetric>
GetMetric(const std::string& name, const SimstopGoal& goal, SimstopSession::Sharing sharing)
{
    return SimstopSession::Get().GetMetric(name, goal, sharing);
}

/** Create a collector that the session keeps up to date. */
template <typename Collector, typename... Args>
Ptr<Collector>
Collect(Args... args)
{
    auto collector = Create<Collector>(args...);
    SimstopSession::Get().Add(collector);
    return collector;
}

Time
RequirePositive(Time time, const std::string& name, const std::string& role)
{
    if (!time.IsStrictlyPositive())
    {
        SimstopFail("metric \"" + name + "\": the " + role + " must be positive");
    }
    return time;
}

bool
IsEngineManaged()
{
    return SimstopSession::Get().GetEngine().IsManaged();
}

/** A metric, and the traces that feed it. */
using Feed = std::pair<Ptr<SimstopMetric>, SimstopTraces>;

/** One metric for all the traces, or with "{}" in the name, one for each. */
std::vector<Feed>
Distribute(const std::string& name,
           const SimstopTraces& traces,
           const SimstopGoal& goal,
           SimstopSession::Sharing sharing)
{
    std::size_t place = name.find("{}");
    std::map<std::string, SimstopTraces> byName;
    for (const auto& trace : traces)
    {
        std::string own = name;
        byName[place == std::string::npos ? own : own.replace(place, 2, trace.GetIndices())]
            .push_back(trace);
    }
    std::vector<Feed> feeds;
    for (const auto& [own, ownTraces] : byName)
    {
        auto metric = GetMetric(own, goal, sharing);
        if (own != name)
        {
            metric->SetWildcard(name);
        }
        // Levels and throughputs have values even while nothing happens.
        if (own != name && sharing == EXCLUSIVE)
        {
            metric->HoldZeros("Where " + name + " has no values, it was 0 until the stop.");
        }
        feeds.emplace_back(metric, ownTraces);
    }
    return feeds;
}

/** The traces at the path; none in an unmanaged run. */
SimstopTraces
Find(const std::string& path)
{
    return IsEngineManaged() ? SimstopTrace::FindAll(path) : SimstopTraces();
}

/** One trace of each queue at the path; none in an unmanaged run. */
SimstopTraces
FindInQueues(const std::string& path, const std::string& source)
{
    return IsEngineManaged() ? SimstopTrace::FindInQueues(path, source) : SimstopTraces();
}

Ptr<SimstopRate>
CollectRate(Ptr<SimstopMetric> metric)
{
    auto rate = Collect<SimstopRate>(metric);
    Simulator::ScheduleNow(&SimstopRate::Advance, rate); // Starts its clock.
    return rate;
}

SimstopHelper::PacketCallback
GetMeterCallback(Ptr<SimstopMeter> meter)
{
    return [meter](Ptr<const Packet> packet) { meter->Count(packet->GetSize()); };
}

void
TrackFlows(const SimstopGoal& goal, std::optional<Time> from)
{
    if (IsEngineManaged())
    {
        Collect<SimstopFlowTracker>(goal, from)->Connect();
    }
}

SimstopHelper::PacketCallbacks
GetCallbacks(Ptr<SimstopPacketTracker> tracker)
{
    return {[tracker](Ptr<const Packet> packet) { tracker->Sent(*packet); },
            [tracker](Ptr<const Packet> packet) { tracker->Received(*packet); }};
}

} // namespace

SimstopHelper::SimstopHelper()
{
    SimstopSession::Get().GetEngine().Seed();
}

bool
SimstopHelper::IsManaged() const
{
    return IsEngineManaged();
}

bool
SimstopHelper::ShouldStop() const
{
    SimstopSession::Get().GetCaveats().NoteAwareness();
    return SimstopSession::Get().GetEngine().ShouldStop();
}

void
SimstopHelper::SetGoal(const SimstopGoal& goal)
{
    m_goal = goal;
}

void
SimstopHelper::ObserveFlows() const
{
    TrackFlows(m_goal, std::nullopt);
}

void
SimstopHelper::ObserveFlows(Time from) const
{
    TrackFlows(m_goal, from);
}

void
SimstopHelper::Observe(const std::string& name, const std::string& path) const
{
    for (const auto& [metric, traces] : Distribute(name, Find(path), m_goal, POOLED))
    {
        for (const auto& trace : traces)
        {
            SimstopConnectValue(trace, metric);
        }
    }
}

void
SimstopHelper::ObserveLevel(const std::string& name, const std::string& path, double initial) const
{
    for (const auto& [metric, traces] : Distribute(name, Find(path), m_goal, EXCLUSIVE))
    {
        auto level = Collect<SimstopLevel>(metric);
        for (const auto& trace : traces)
        {
            SimstopConnectLevel(trace, level, initial);
        }
    }
}

void
SimstopHelper::ObserveDelay(const std::string& name,
                            const std::string& sentPath,
                            const std::string& receivedPath) const
{
    Ptr<SimstopPacketTracker> previous;
    for (const auto& [metric, traces] : Distribute(name, Find(sentPath), m_goal, POOLED))
    {
        auto delay = Collect<SimstopDelay>(metric);
        SimstopConnectTracker(traces, Find(receivedPath), delay);
        delay->ShareFit(std::exchange(previous, delay));
    }
}

void
SimstopHelper::ObserveLoss(const std::string& name,
                           const std::string& sentPath,
                           const std::string& receivedPath,
                           Time timeout) const
{
    Ptr<SimstopPacketTracker> previous;
    for (const auto& [metric, traces] : Distribute(name, Find(sentPath), m_goal, POOLED))
    {
        auto loss = Collect<SimstopLoss>(metric, RequirePositive(timeout, name, "timeout"));
        SimstopConnectTracker(traces, Find(receivedPath), loss);
        loss->ShareFit(std::exchange(previous, loss));
    }
}

void
SimstopHelper::ObserveThroughput(const std::string& name, const std::string& path) const
{
    for (const auto& [metric, traces] : Distribute(name, Find(path), m_goal, EXCLUSIVE))
    {
        SimstopConnectThroughput(traces, CollectRate(metric));
    }
}

void
SimstopHelper::ObserveThroughput(const std::string& name,
                                 const std::string& path,
                                 Time interval) const
{
    for (const auto& [metric, traces] : Distribute(name, Find(path), m_goal, EXCLUSIVE))
    {
        auto rate = Collect<SimstopThroughput>(metric, RequirePositive(interval, name, "interval"));
        SimstopConnectThroughput(traces, rate);
    }
}

void
SimstopHelper::ObserveSojournTime(const std::string& name, const std::string& queuePath) const
{
    SimstopTraces all = FindInQueues(queuePath, "Dequeue");
    for (const auto& [metric, traces] : Distribute(name, all, m_goal, POOLED))
    {
        for (const auto& trace : traces)
        {
            SimstopConnectSojourn(trace, Collect<SimstopSojourn>(metric));
        }
    }
}

void
SimstopHelper::ObserveQueueLength(const std::string& name, const std::string& queuePath) const
{
    SimstopTraces all = FindInQueues(queuePath, "PacketsInQueue");
    for (const auto& [metric, traces] : Distribute(name, all, m_goal, EXCLUSIVE))
    {
        auto level = Collect<SimstopLevel>(metric);
        for (const auto& trace : traces)
        {
            // A queue disc counts as empty until it first changes.
            auto queue = DynamicCast<QueueBase>(trace.GetOwner());
            SimstopConnectLevel(trace, level, queue ? queue->GetNPackets() : 0);
        }
    }
}

Callback<void, double>
SimstopHelper::GetNumberCallback(const std::string& name) const
{
    if (!IsManaged())
    {
        return Ignore<double>();
    }
    return MakeCallback(&SimstopMetric::Observe, GetMetric(name, m_goal, POOLED));
}

Callback<void, Time>
SimstopHelper::GetTimeCallback(const std::string& name) const
{
    if (!IsManaged())
    {
        return Ignore<Time>();
    }
    auto metric = GetMetric(name, m_goal, POOLED);
    metric->SetUnit("s");
    return [metric](Time value) { metric->ObserveDuration(value.GetTimeStep()); };
}

Callback<void, double>
SimstopHelper::GetLevelCallback(const std::string& name, double initial) const
{
    if (!IsManaged())
    {
        return Ignore<double>();
    }
    auto level = Collect<SimstopLevel>(GetMetric(name, m_goal, EXCLUSIVE));
    return [level, term = level->AddTerm(initial)](double value) { level->Set(term, value); };
}

SimstopHelper::PacketCallbacks
SimstopHelper::GetDelayCallbacks(const std::string& name) const
{
    if (!IsManaged())
    {
        return {Ignore<Ptr<const Packet>>(), Ignore<Ptr<const Packet>>()};
    }
    return GetCallbacks(Collect<SimstopDelay>(GetMetric(name, m_goal, POOLED)));
}

SimstopHelper::PacketCallbacks
SimstopHelper::GetLossCallbacks(const std::string& name, Time timeout) const
{
    if (!IsManaged())
    {
        return {Ignore<Ptr<const Packet>>(), Ignore<Ptr<const Packet>>()};
    }
    return GetCallbacks(Collect<SimstopLoss>(GetMetric(name, m_goal, POOLED),
                                             RequirePositive(timeout, name, "timeout")));
}

SimstopHelper::PacketCallback
SimstopHelper::GetThroughputCallback(const std::string& name) const
{
    if (!IsManaged())
    {
        return Ignore<Ptr<const Packet>>();
    }
    return GetMeterCallback(CollectRate(GetMetric(name, m_goal, EXCLUSIVE)));
}

SimstopHelper::PacketCallback
SimstopHelper::GetThroughputCallback(const std::string& name, Time interval) const
{
    if (!IsManaged())
    {
        return Ignore<Ptr<const Packet>>();
    }
    RequirePositive(interval, name, "interval");
    auto metric = GetMetric(name, m_goal, EXCLUSIVE);
    return GetMeterCallback(Collect<SimstopThroughput>(metric, interval));
}

} // namespace ns3
