#include "simstop-collector.h"

#include "ns3/simulator.h"

#include <utility>

namespace ns3
{

void
SimstopCollector::Finish()
{
    Advance();
}

SimstopLevel::SimstopLevel(Ptr<SimstopMetric> metric)
    : m_metric(metric)
{
}

std::size_t
SimstopLevel::AddTerm(double level)
{
    m_terms.push_back(level);
    m_sum += level;
    return m_terms.size() - 1;
}

void
SimstopLevel::Set(std::size_t term, double level)
{
    // In this order, a single term is exact.
    m_sum = (m_sum - m_terms[term]) + level;
    m_terms[term] = level;
    m_metric->ObserveLevel(m_sum);
}

void
SimstopLevel::SetUnit(const std::string& unit)
{
    m_metric->SetUnit(unit);
}

void
SimstopLevel::Advance()
{
    m_metric->ObserveLevel(m_sum);
}

SimstopRate::SimstopRate(Ptr<SimstopMetric> metric)
    : m_metric(metric)
{
    metric->SetUnit("bit/s");
}

void
SimstopRate::Count(uint32_t bytes)
{
    if (!m_started)
    {
        Add(0);
    }
    Add(8.0 * bytes);
    m_idle = false;
}

void
SimstopRate::Advance()
{
    if (std::exchange(m_idle, true))
    {
        Add(0);
    }
}

void
SimstopRate::Finish()
{
    Add(0);
}

void
SimstopRate::Add(double bits)
{
    m_started = true;
    m_metric->ObserveAmount(Simulator::Now().GetTimeStep(), bits);
}

SimstopThroughput::SimstopThroughput(Ptr<SimstopMetric> metric, Time interval)
    : m_metric(metric),
      m_interval(interval),
      m_start(Simulator::Now())
{
    metric->SetUnit("bit/s");
}

void
SimstopThroughput::Count(uint32_t bytes)
{
    Advance();
    m_bytes += bytes;
}

void
SimstopThroughput::Advance()
{
    // A leap to a far Simulator::Stop can leave more empty intervals than anyone needs.
    while (Simulator::Now() - m_start >= m_interval && !m_metric->ShouldStop())
    {
        m_metric->Observe(8.0 * m_bytes / m_interval.GetSeconds());
        m_bytes = 0;
        m_start += m_interval;
    }
}

} // namespace ns3
