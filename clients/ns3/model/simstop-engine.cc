#include "simstop-engine.h"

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

bool
SimstopEngine::IsTerminating() const
{
    return m_relay.IsTerminating();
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
        Simulator::Stop();
    }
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

uint32_t
SimstopEngine::AddMetric(const std::string& name, const SimstopGoal& goal)
{
    uint32_t number = m_relay.AddMetric(name, goal);
    CheckClient();
    return number;
}

void
SimstopEngine::Observe(uint32_t metric, double value, std::optional<double> time)
{
    m_relay.Observe(metric, value, time);
    StopIfDue();
}

void
SimstopEngine::EndRun()
{
    m_relay.EndRun();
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
