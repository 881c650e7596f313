#ifndef SIMSTOP_COLLECTOR_H
#define SIMSTOP_COLLECTOR_H

#include "ns3/nstime.h"
#include "ns3/ptr.h"
#include "ns3/simple-ref-count.h"

#include <optional>
#include <string>
#include <vector>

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
     * \param number its number in the engine's relay
     */
    SimstopMetric(SimstopEngine& engine, std::string name, uint32_t number);

    /** \return the metric's name */
    const std::string& GetName() const;

    /** \return whether the experiment has ended */
    bool ShouldStop();

    /** \param value an observation */
    void Observe(double value);

    /** \param steps an observation in time steps, which is sent in seconds */
    void ObserveDuration(int64_t steps);

    /** \param level a value that holds from now on */
    void ObserveLevel(double level);

    /** Refuse all further values, because the run is over. */
    void Expire();

  private:
    /**
     * \param steps a time in steps
     * \return the nearest double in seconds, which Time::GetSeconds is slower to give
     */
    double ToSeconds(int64_t steps);

    /**
     * \param value an observation
     * \param time from when it holds, if it is a level
     */
    void Send(double value, std::optional<double> time);

    SimstopEngine& m_engine;    //!< Takes the values.
    std::string m_name;         //!< The metric's name.
    uint32_t m_number;          //!< Its number in the engine's relay.
    bool m_expired{false};      //!< Whether its run is over.
    double m_stepsPerSecond{0}; //!< Found late, since the script may set the resolution.
};

/**
 * \ingroup simstop
 * \brief Turns traces into observations, some of which fall due just because time passes.
 */
class SimstopCollector : public SimpleRefCount<SimstopCollector>
{
  public:
    virtual ~SimstopCollector() = default;

    /** Deliver what has fallen due. */
    virtual void Advance() = 0;

    /** The same, as the run ends. */
    virtual void Finish();
};

/**
 * \ingroup simstop
 * \brief The sum of some levels, weighted by time.
 */
class SimstopLevel : public SimstopCollector
{
  public:
    /** \param metric takes the sum */
    explicit SimstopLevel(Ptr<SimstopMetric> metric);

    /**
     * \param level the present value of a further term of the sum
     * \return the term's index
     */
    std::size_t AddTerm(double level);

    /**
     * \param term a term's index
     * \param level its value from now on
     */
    void Set(std::size_t term, double level);

    void Advance() override;

  private:
    Ptr<SimstopMetric> m_metric; //!< Takes the sum.
    std::vector<double> m_terms; //!< The present levels.
    double m_sum{0};             //!< Their sum.
};

/**
 * \ingroup simstop
 * \brief The bits a second in each whole interval, the empty ones included.
 */
class SimstopThroughput : public SimstopCollector
{
  public:
    /**
     * \param metric takes one value for each interval
     * \param interval the length of the intervals, of which the first starts now
     */
    SimstopThroughput(Ptr<SimstopMetric> metric, Time interval);

    /** \param bytes the size of what has just arrived */
    void Count(uint32_t bytes);

    void Advance() override;

  private:
    Ptr<SimstopMetric> m_metric; //!< Takes the rates.
    Time m_interval;             //!< The length of an interval.
    Time m_start;                //!< When the present one began.
    uint64_t m_bytes{0};         //!< What has arrived in it.
};

} // namespace ns3

#endif /* SIMSTOP_COLLECTOR_H */
