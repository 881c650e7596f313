#include "simstop-collector.h"

#include "simstop-engine.h"
#include "simstop-failure.h"

#include "ns3/simulator.h"

namespace ns3
{

SimstopMetric::SimstopMetric(SimstopEngine& engine, std::string name, uint32_t number)
    : m_engine(engine),
      m_name(std::move(name)),
      m_number(number)
{
}

const std::string&
SimstopMetric::GetName() const
{
    return m_name;
}

bool
SimstopMetric::ShouldStop()
{
    return m_engine.ShouldStop();
}

void
SimstopMetric::Observe(double value)
{
    Send(value, std::nullopt);
}

void
SimstopMetric::ObserveDuration(int64_t steps)
{
    Observe(ToSeconds(steps));
}

void
SimstopMetric::ObserveLevel(double level)
{
    Send(level, ToSeconds(Simulator::Now().GetTimeStep()));
}

void
SimstopMetric::Expire()
{
    m_expired = true;
}

double
SimstopMetric::ToSeconds(int64_t steps)
{
    if (m_stepsPerSecond == 0)
    {
        m_stepsPerSecond = Seconds(1).GetDouble();
    }
    return steps / m_stepsPerSecond;
}

void
SimstopMetric::Send(double value, std::optional<double> time)
{
    if (!m_expired)
    {
        m_engine.Observe(m_number, value, time);
    }
    else if (m_engine.IsManaged()) // If not, the process is exiting, and destructors may trace.
    {
        SimstopFail("metric \"" + m_name +
                    "\" got a value after Simulator::Destroy, which ends every hook-up; "
                    "observe before it, and hook up again for each repetition");
    }
}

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
SimstopLevel::Advance()
{
    m_metric->ObserveLevel(m_sum);
}

SimstopThroughput::SimstopThroughput(Ptr<SimstopMetric> metric, Time interval)
    : m_metric(metric),
      m_interval(interval),
      m_start(Simulator::Now())
{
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
