#include "simstop-metric.h"

#include "simstop-engine.h"
#include "simstop-failure.h"

#include "ns3/simulator.h"

namespace ns3
{

namespace
{

/** The server calls a metric constant at its first round after 100,000 values. */
constexpr uint64_t ZEROS_FOR_A_VERDICT = 1 << 17;

} // namespace

SimstopMetric::SimstopMetric(SimstopEngine& engine, std::string name, SimstopRelay::Handle handle)
    : m_engine(engine),
      m_name(std::move(name)),
      m_handle(std::move(handle))
{
}

const std::string&
SimstopMetric::GetName() const
{
    return m_name;
}

const std::string&
SimstopMetric::GetReportedName() const
{
    return m_handle.reportedName;
}

void
SimstopMetric::SetUnit(const std::string& unit)
{
    m_engine.GetRelay().SetUnit(m_handle.number, unit);
}

void
SimstopMetric::SetWildcard(const std::string& pattern)
{
    m_isWildcard = !m_handle.isNamed;
    m_engine.GetRelay().SetWildcard(m_handle.number, pattern);
}

void
SimstopMetric::HoldZeros(const std::string& excuse)
{
    // A pool needs its values in order, and a terminating run needs its result.
    if (m_isWildcard && GetReportedName() == m_name && !m_engine.GetRelay().IsTerminating())
    {
        m_zeros = Zeros{excuse};
    }
}

bool
SimstopMetric::ShouldStop()
{
    return m_engine.ShouldStop();
}

bool
SimstopMetric::IsAwaited() const
{
    return m_hasValues || !m_isWildcard;
}

SimstopStanding
SimstopMetric::GetStanding()
{
    return m_engine.GetRelay().GetStanding(m_handle.number);
}

void
SimstopMetric::Observe(double value)
{
    Send({m_handle.number, SimstopObservation::VALUE, 0, value});
}

void
SimstopMetric::ObserveDuration(int64_t steps)
{
    Observe(ToSeconds(steps));
}

void
SimstopMetric::ObserveLevel(double level)
{
    double now = ToSeconds(Simulator::Now().GetTimeStep());
    Send({m_handle.number, SimstopObservation::LEVEL, now, level});
}

void
SimstopMetric::ObserveAmount(int64_t when, double amount)
{
    Send({m_handle.number, SimstopObservation::AMOUNT, ToSeconds(when), amount});
}

void
SimstopMetric::Expire()
{
    m_expired = true;
    SimstopRelay& relay = m_engine.GetRelay();
    if (!m_zeros || m_zeros->count == 0 || !relay.IsOpen())
    {
        return;
    }
    if (!relay.ShouldStop())
    {
        ReleaseZeros();
    }
    else if (GetStanding().wanted)
    {
        relay.Warn(m_zeros->excuse);
    }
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
SimstopMetric::Send(const SimstopObservation& observation)
{
    if (m_expired)
    {
        if (m_engine.IsManaged()) // If not, the process is exiting, and destructors may trace.
        {
            SimstopFail("metric \"" + m_name +
                        "\" got a value after Simulator::Destroy, which ends every hook-up; "
                        "observe before it, and hook up again for each repetition");
        }
        return;
    }
    if (m_zeros && !TryHold(observation))
    {
        ReleaseZeros();
    }
    if (!m_zeros)
    {
        m_hasValues = true;
        m_engine.GetRelay().Observe(observation);
    }
    m_engine.StopIfDue();
}

bool
SimstopMetric::TryHold(const SimstopObservation& observation)
{
    auto& [excuse, count, since, last] = *m_zeros;
    bool isLater = observation.kind == SimstopObservation::VALUE || observation.time > last.time;
    // A packet that passes straight through a queue makes its length 1 for no time at all.
    bool differs = observation.kind == SimstopObservation::LEVEL ? isLater && last.value != 0
                                                                 : observation.value != 0;
    if (differs || count == ZEROS_FOR_A_VERDICT)
    {
        return false;
    }
    if (count == 0)
    {
        since = observation.time;
    }
    count += count == 0 || isLater;
    last = observation;
    return true;
}

void
SimstopMetric::ReleaseZeros()
{
    const auto& [excuse, count, since, last] = *m_zeros;
    for (uint64_t i = 0; i < count; i++)
    {
        double time = since + (last.time - since) * i / count;
        m_engine.GetRelay().Observe(
            i + 1 < count ? SimstopObservation{last.metric, last.kind, time, 0} : last);
    }
    m_zeros.reset();
}

} // namespace ns3
