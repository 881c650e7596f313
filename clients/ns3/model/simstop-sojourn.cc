#include "simstop-sojourn.h"

#include "ns3/simulator.h"

#include <algorithm>

namespace ns3
{

SimstopSojourn::SimstopSojourn(Ptr<SimstopMetric> metric)
    : m_metric(metric)
{
    metric->SetUnit("s");
}

void
SimstopSojourn::Enqueued(const void* item)
{
    m_waiting.emplace_back(item, Simulator::Now());
}

void
SimstopSojourn::Dequeued(const void* item)
{
    auto found = std::find_if(m_waiting.begin(), m_waiting.end(), [item](const auto& waiting) {
        return waiting.first == item;
    });
    if (found == m_waiting.end())
    {
        Advance(); // It entered before the hook-up.
        return;
    }
    DequeuedSince(item, found->second);
    m_waiting.erase(found);
}

void
SimstopSojourn::DequeuedSince(const void* item, Time enqueuedAt)
{
    Advance();
    m_held = item;
    m_heldSteps = (Simulator::Now() - enqueuedAt).GetTimeStep();
}

void
SimstopSojourn::Dropped(const void* item)
{
    if (item == m_held)
    {
        m_held = nullptr;
    }
}

void
SimstopSojourn::Advance()
{
    if (m_held)
    {
        m_held = nullptr;
        m_metric->ObserveDuration(m_heldSteps);
    }
}

} // namespace ns3
