#ifndef SIMSTOP_METRIC_H
#define SIMSTOP_METRIC_H

#include "ns3/simple-ref-count.h"
#include "ns3/simstop-relay.h"

#include <optional>
#include <string>

namespace ns3
{

class SimstopEngine;

/**
 * \ingroup simstop
 * \brief One metric, during one run.
 */
class SimstopMetric : public SimpleRefCount<SimstopMetric>
{
  public:
    /**
     * \param engine takes the values
     * \param name the metric's name
     * \param handle how the engine's relay knows it
     */
    SimstopMetric(SimstopEngine& engine, std::string name, SimstopRelay::Handle handle);

    /** \return the metric's name */
    const std::string& GetName() const;

    /** \return its pool's pattern, or else its name */
    const std::string& GetReportedName() const;

    /** \param unit that of the metric's mean */
    void SetUnit(const std::string& unit);

    /** \param pattern picked this metric and others; the stop waits only for those with values */
    void SetWildcard(const std::string& pattern);

    /**
     * Keep the values back while all are 0, since it takes the server long to call that constant.
     * They follow when one differs, when there are enough for that verdict, or when the run ends
     * before the stop. So none is missing from an estimate. This does nothing to a metric that the
     * experiment names.
     * \param excuse for the report, if the stop comes first
     */
    void HoldZeros(const std::string& excuse);

    /** \return whether the experiment has ended */
    bool ShouldStop();

    /** \return whether the stop waits for it, if the experiment wants it */
    bool IsAwaited() const;

    /** \return how it stood at the last checkpoint */
    SimstopStanding GetStanding();

    /** \param value an observation */
    void Observe(double value);

    /** \param steps an observation in time steps, which is sent in seconds */
    void ObserveDuration(int64_t steps);

    /** \param level a value that holds from now on */
    void ObserveLevel(double level);

    /**
     * \param when a time, in steps
     * \param amount what came then
     */
    void ObserveAmount(int64_t when, double amount);

    /** Refuse all further values, because the run is over. */
    void Expire();

  private:
    /** The observations that are kept back. */
    struct Zeros
    {
        std::string excuse;        //!< For the report.
        uint64_t count{0};         //!< Of observations, or if they have times, of distinct ones.
        double since{0};           //!< The time of the first.
        SimstopObservation last{}; //!< The last, which may be a level that has not lasted yet.
    };

    /**
     * \param steps a time in steps
     * \return the nearest double in seconds, which Time::GetSeconds is slower to give
     */
    double ToSeconds(int64_t steps);

    /** \param observation goes to the server, unless it is kept back */
    void Send(const SimstopObservation& observation);

    /**
     * \param observation the next
     * \return whether it has joined the zeros
     */
    bool TryHold(const SimstopObservation& observation);

    /** Send the zeros, and keep no more back. */
    void ReleaseZeros();

    SimstopEngine& m_engine;       //!< Takes the values.
    std::string m_name;            //!< The metric's name.
    SimstopRelay::Handle m_handle; //!< How the engine's relay knows it.
    std::optional<Zeros> m_zeros;  //!< Set while values are kept back.
    bool m_isWildcard{false};      //!< Whether only a pattern picked it.
    bool m_hasValues{false};       //!< Whether any has been sent.
    bool m_expired{false};         //!< Whether its run is over.
    double m_stepsPerSecond{0};    //!< Found late, since the script may set the resolution.
};

} // namespace ns3

#endif /* SIMSTOP_METRIC_H */
