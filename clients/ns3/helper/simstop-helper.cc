#include "simstop-helper.h"

#include "ns3/queue.h"
#include "ns3/simstop-connect.h"
#include "ns3/simstop-failure.h"
#include "ns3/simstop-session.h"

#include <utility>

namespace ns3
{

namespace
{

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

/** The traces that feed each metric; none in an unmanaged run. */
std::map<std::string, SimstopTraces>
Match(const std::string& name, const std::string& path)
{
    std::map<std::string, SimstopTraces> metrics;
    if (SimstopSession::Get().GetEngine().IsManaged())
    {
        std::size_t place = name.find("{}");
        for (const auto& trace : SimstopTrace::FindAll(path))
        {
            std::string own = name;
            metrics[place == std::string::npos ? own : own.replace(place, 2, trace.GetIndices())]
                .push_back(trace);
        }
    }
    return metrics;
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
    return SimstopSession::Get().GetEngine().IsManaged();
}

bool
SimstopHelper::ShouldStop() const
{
    return SimstopSession::Get().GetEngine().ShouldStop();
}

void
SimstopHelper::SetGoal(const SimstopGoal& goal)
{
    m_goal = goal;
}

void
SimstopHelper::Observe(const std::string& name, const std::string& path) const
{
    for (const auto& [own, traces] : Match(name, path))
    {
        for (const auto& trace : traces)
        {
            SimstopConnectValue(trace, GetMetric(own, m_goal, SimstopSession::POOLED));
        }
    }
}

void
SimstopHelper::ObserveLevel(const std::string& name, const std::string& path, double initial) const
{
    for (const auto& [own, traces] : Match(name, path))
    {
        auto level = Collect<SimstopLevel>(GetMetric(own, m_goal, SimstopSession::EXCLUSIVE));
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
    for (const auto& [own, traces] : Match(name, sentPath))
    {
        auto delay = Collect<SimstopDelay>(GetMetric(own, m_goal, SimstopSession::POOLED));
        SimstopConnectTracker(traces, SimstopTrace::FindAll(receivedPath), delay);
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
    for (const auto& [own, traces] : Match(name, sentPath))
    {
        auto loss = Collect<SimstopLoss>(GetMetric(own, m_goal, SimstopSession::POOLED),
                                         RequirePositive(timeout, own, "timeout"));
        SimstopConnectTracker(traces, SimstopTrace::FindAll(receivedPath), loss);
        loss->ShareFit(std::exchange(previous, loss));
    }
}

void
SimstopHelper::ObserveThroughput(const std::string& name,
                                 const std::string& path,
                                 Time interval) const
{
    for (const auto& [own, traces] : Match(name, path))
    {
        auto rate = Collect<SimstopThroughput>(GetMetric(own, m_goal, SimstopSession::EXCLUSIVE),
                                               RequirePositive(interval, own, "interval"));
        SimstopConnectThroughput(traces, rate);
    }
}

void
SimstopHelper::ObserveSojournTime(const std::string& name, const std::string& queuePath) const
{
    for (const auto& [own, traces] : Match(name, queuePath + "/Dequeue"))
    {
        for (const auto& trace : traces)
        {
            auto metric = GetMetric(own, m_goal, SimstopSession::POOLED);
            SimstopConnectSojourn(trace, Collect<SimstopSojourn>(metric));
        }
    }
}

void
SimstopHelper::ObserveQueueLength(const std::string& name, const std::string& queuePath) const
{
    for (const auto& [own, traces] : Match(name, queuePath + "/PacketsInQueue"))
    {
        auto level = Collect<SimstopLevel>(GetMetric(own, m_goal, SimstopSession::EXCLUSIVE));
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
    return MakeCallback(&SimstopMetric::Observe, GetMetric(name, m_goal, SimstopSession::POOLED));
}

Callback<void, Time>
SimstopHelper::GetTimeCallback(const std::string& name) const
{
    if (!IsManaged())
    {
        return Ignore<Time>();
    }
    auto metric = GetMetric(name, m_goal, SimstopSession::POOLED);
    return [metric](Time value) { metric->ObserveDuration(value.GetTimeStep()); };
}

Callback<void, double>
SimstopHelper::GetLevelCallback(const std::string& name, double initial) const
{
    if (!IsManaged())
    {
        return Ignore<double>();
    }
    auto level = Collect<SimstopLevel>(GetMetric(name, m_goal, SimstopSession::EXCLUSIVE));
    return [level, term = level->AddTerm(initial)](double value) { level->Set(term, value); };
}

SimstopHelper::PacketCallbacks
SimstopHelper::GetDelayCallbacks(const std::string& name) const
{
    if (!IsManaged())
    {
        return {Ignore<Ptr<const Packet>>(), Ignore<Ptr<const Packet>>()};
    }
    return GetCallbacks(Collect<SimstopDelay>(GetMetric(name, m_goal, SimstopSession::POOLED)));
}

SimstopHelper::PacketCallbacks
SimstopHelper::GetLossCallbacks(const std::string& name, Time timeout) const
{
    if (!IsManaged())
    {
        return {Ignore<Ptr<const Packet>>(), Ignore<Ptr<const Packet>>()};
    }
    return GetCallbacks(Collect<SimstopLoss>(GetMetric(name, m_goal, SimstopSession::POOLED),
                                             RequirePositive(timeout, name, "timeout")));
}

SimstopHelper::PacketCallback
SimstopHelper::GetThroughputCallback(const std::string& name, Time interval) const
{
    if (!IsManaged())
    {
        return Ignore<Ptr<const Packet>>();
    }
    auto rate = Collect<SimstopThroughput>(GetMetric(name, m_goal, SimstopSession::EXCLUSIVE),
                                           RequirePositive(interval, name, "interval"));
    return [rate](Ptr<const Packet> packet) { rate->Count(packet->GetSize()); };
}

} // namespace ns3
