#include "simstop-engine.h"

#include "simstop-caveats.h"
#include "simstop-failure.h"

#include "ns3/simulator.h"

#include <cstdio>
#include <cstdlib>
#include <iostream>

namespace ns3
{

SimstopEngine::SimstopEngine()
{
    CheckClient();
    const char* replayed = std::getenv("SIMSTOP_SEED");
    if (IsManaged() || (replayed && *replayed))
    {
        m_seeder.emplace(m_relay.GetSeed());
    }
}

void
SimstopEngine::Close(const std::string& failure)
{
    if (!m_relay.IsOpen())
    {
        return;
    }
    m_relay.Close(failure);
    if (auto error = m_relay.GetError(); error && failure.empty())
    {
        SimstopComplain(*error);
        // The process is already exiting, and only this can still change its status.
        std::cout.flush();
        std::fflush(nullptr);
        std::_Exit(EXIT_FAILURE);
    }
}

bool
SimstopEngine::IsManaged() const
{
    return m_relay.IsOpen();
}

SimstopRelay&
SimstopEngine::GetRelay()
{
    return m_relay;
}

bool
SimstopEngine::ShouldStop()
{
    bool stop = m_relay.ShouldStop();
    if (stop && IsManaged())
    {
        CheckClient();
    }
    return stop;
}

void
SimstopEngine::StopIfDue()
{
    if (ShouldStop())
    {
        m_seeder->Verify();
        Stop();
    }
}

void
SimstopEngine::Stop()
{
    if (!m_hasCutShort && !Simulator::IsFinished())
    {
        m_hasCutShort = true;
        VouchForSeeds();
        SimstopExplainEarlyEnd(m_relay);
    }
    Simulator::Stop();
}

bool
SimstopEngine::HasCutShort() const
{
    return m_hasCutShort;
}

void
SimstopEngine::Seed()
{
    if (m_seeder)
    {
        m_seeder->Seed();
    }
}

void
SimstopEngine::VerifySeed() const
{
    m_seeder->Verify();
}

bool
SimstopEngine::HasNewStreams() const
{
    return m_seeder->HasNewStreams();
}

SimstopRelay::Handle
SimstopEngine::AddMetric(const std::string& name, const SimstopGoal& goal)
{
    SimstopRelay::Handle handle = m_relay.AddMetric(name, goal);
    CheckClient();
    m_metrics = handle.number + 1;
    return handle;
}

void
SimstopEngine::VouchForSeeds()
{
    if (m_relay.IsTerminating())
    {
        return; // Its processes may be many and short, and a checkpoint for each would be dear.
    }
    m_relay.Checkpoint();
    for (uint32_t metric = 0; metric < m_metrics; metric++)
    {
        if (m_relay.GetStanding(metric).hasCopies)
        {
            m_relay.Warn("Each replication did have an RngRun of its own, so the seeds are in "
                         "order: the identical values depend on none of ns-3's random numbers.");
            return;
        }
    }
}

void
SimstopEngine::EndRun()
{
    m_relay.EndRun();
    m_metrics = 0;
    CheckClient();
    m_seeder->Advance();
}

void
SimstopEngine::CheckClient()
{
    if (auto error = m_relay.GetError())
    {
        SimstopComplain(*error);
        m_relay.Close();
        std::exit(EXIT_FAILURE);
    }
}

} // namespace ns3
