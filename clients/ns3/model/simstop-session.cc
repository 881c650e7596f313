#include "simstop-session.h"

#include "simstop-failure.h"

#include "ns3/global-value.h"
#include "ns3/log.h"
#include "ns3/simulator.h"
#include "ns3/uinteger.h"

#include <algorithm>
#include <cstdlib>
#include <unistd.h>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("SimstopSession");

namespace
{

GlobalValue g_heartbeat("SimstopHeartbeat",
                        "About how many events pass before simstop looks for the stop, restates "
                        "levels, and closes the intervals in which nothing happened",
                        UintegerValue(100),
                        MakeUintegerChecker<uint32_t>(2));

constexpr uint64_t EVENTS_PER_COLLECTOR = 4; //!< Keeps the beat cheap when there are thousands.
constexpr uint64_t RUNS_INSPECTED = 100;     //!< For caveats, which can cost more than a short run.

/** Closes the session at exit, which for a shared library is after the script's globals. */
struct Closer
{
    SimstopSession* session{nullptr};
    pid_t owner{0}; //!< A child that the script forks must not close it.

    ~Closer()
    {
        if (session && getpid() == owner)
        {
            session->Close(SimstopFailure());
        }
    }
} g_closer;

/** A destructor cannot see the exit status. This runs before it, and can. */
void
NoteExit(int status, void*)
{
    // A script that was cut short may well fail its own checks.
    if (status != 0 && SimstopFailure().empty() && !g_closer.session->GetEngine().HasCutShort())
    {
        SimstopFailure() = "the script ended with an error"; // The launcher adds the status.
    }
}

} // namespace

SimstopSession&
SimstopSession::Get()
{
    if (!g_closer.session)
    {
        g_closer.session = new SimstopSession;
        g_closer.owner = getpid();
        on_exit(&NoteExit, nullptr);
    }
    return *g_closer.session;
}

void
SimstopSession::Close(const std::string& failure)
{
    for (auto& [name, entry] : m_metrics)
    {
        entry.first->Expire();
    }
    if (m_engine.IsManaged())
    {
        bool isBetweenRuns = m_runs > 0 && m_metrics.empty();
        m_caveats.Close(failure.empty() && isBetweenRuns && m_engine.HasNewStreams());
    }
    m_engine.Close(failure);
}

SimstopEngine&
SimstopSession::GetEngine()
{
    return m_engine;
}

SimstopCaveats&
SimstopSession::GetCaveats()
{
    return m_caveats;
}

Ptr<SimstopMetric>
SimstopSession::GetMetric(const std::string& name, const SimstopGoal& goal, Sharing sharing)
{
    NS_LOG_FUNCTION(this << name);
    if (m_metrics.empty())
    {
        BeginRun();
    }
    auto metric = Create<SimstopMetric>(std::ref(m_engine), name, m_engine.AddMetric(name, goal));
    auto [entry, isNew] = m_metrics.try_emplace(name, metric, sharing);
    if (!isNew && (sharing == EXCLUSIVE || entry->second.second == EXCLUSIVE))
    {
        SimstopFail("metric \"" + name +
                    "\" is hooked up twice, and levels or throughputs cannot be mixed; use two "
                    "names, or one path with wildcards for their sum");
    }
    return entry->second.first;
}

void
SimstopSession::Add(Ptr<SimstopCollector> collector)
{
    m_collectors.push_back(collector);
    if (m_engine.GetRelay().IsTerminating())
    {
        // With no beat, nothing else would state a level before it first changes.
        Simulator::ScheduleNow(&SimstopCollector::Advance, collector);
    }
}

bool
SimstopSession::IsStuck(const std::set<Ptr<SimstopMetric>>& ended)
{
    m_engine.GetRelay().Checkpoint();
    bool anyWanted = false;
    for (const auto& [name, entry] : m_metrics)
    {
        const Ptr<SimstopMetric>& metric = entry.first;
        SimstopStanding standing = metric->GetStanding();
        if (standing.wanted && metric->IsAwaited())
        {
            anyWanted = true;
            if (!standing.met && !ended.count(metric))
            {
                return false;
            }
        }
    }
    return anyWanted && !m_engine.ShouldStop();
}

void
SimstopSession::BeginRun()
{
    NS_LOG_FUNCTION(this);
    m_caveats.BeginRun();
    // Not sooner, so that the script can still choose the simulator and its scheduler.
    Simulator::ScheduleNow(&SimstopEngine::VerifySeed, &m_engine);
    Simulator::ScheduleDestroy(&SimstopSession::FinishCollectors, this);
    if (m_engine.GetRelay().IsTerminating())
    {
        return; // A beat after the model's last event would lengthen the run, and bias its result.
    }

    UintegerValue events;
    g_heartbeat.GetValue(events);
    m_eventsPerBeat = events.Get();
    m_eventsAtBeat = Simulator::GetEventCount();
    m_beatSteps = 1;
    Simulator::ScheduleNow(&SimstopSession::Beat, this);
}

void
SimstopSession::FinishCollectors()
{
    m_engine.VerifySeed();
    for (const auto& collector : m_collectors)
    {
        collector->Finish();
    }
    if (m_runs < RUNS_INSPECTED)
    {
        std::set<std::string> names;
        for (const auto& [name, entry] : m_metrics)
        {
            names.insert(name);
        }
        m_caveats.EndRun(names);
    }
    if (m_runs++ == 0 && !m_engine.HasCutShort())
    {
        m_engine.VouchForSeeds();
    }
    // Disposing of the nodes can fire traces, so the metrics must outlast that.
    Simulator::ScheduleDestroy(&SimstopSession::EndRun, this);
}

void
SimstopSession::EndRun()
{
    NS_LOG_FUNCTION(this);
    for (auto& [name, entry] : m_metrics)
    {
        entry.first->Expire();
    }
    m_metrics.clear();
    m_collectors.clear();
    m_engine.EndRun();
}

void
SimstopSession::Beat()
{
    // The beat must not keep alive a simulation that has run out of events.
    if (!Simulator::IsFinished())
    {
        ScheduleBeat();
    }
    for (const auto& collector : m_collectors)
    {
        collector->Advance();
    }
    m_engine.StopIfDue();
}

void
SimstopSession::ScheduleBeat()
{
    // Paced by events, since no fixed period suits both a data centre and a sensor network.
    uint64_t events = Simulator::GetEventCount();
    double wanted = m_eventsPerBeat + EVENTS_PER_COLLECTOR * m_collectors.size();
    m_beatSteps *= std::min(2.0, wanted / (events - m_eventsAtBeat));
    m_beatSteps = std::max(m_beatSteps, 1.0);
    m_eventsAtBeat = events;
    Time remaining = Simulator::GetMaximumSimulationTime() - Simulator::Now();
    if (m_beatSteps < remaining.GetDouble())
    {
        Time period = TimeStep(static_cast<uint64_t>(m_beatSteps));
        Simulator::Schedule(period, &SimstopSession::Beat, this);
    }
}

} // namespace ns3
