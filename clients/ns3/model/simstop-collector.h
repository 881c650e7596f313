#ifndef SIMSTOP_COLLECTOR_H
#define SIMSTOP_COLLECTOR_H

#include "ns3/nstime.h"
#include "ns3/ptr.h"
#include "ns3/simstop-metric.h"

#include <vector>

namespace ns3
{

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

    /** \copydoc SimstopMetric::SetUnit */
    void SetUnit(const std::string& unit);

    void Advance() override;

  private:
    Ptr<SimstopMetric> m_metric; //!< Takes the sum.
    std::vector<double> m_terms; //!< The present levels.
    double m_sum{0};             //!< Their sum.
};

/**
 * \ingroup simstop
 * \brief Turns packets into bits a second.
 */
class SimstopMeter : public SimstopCollector
{
  public:
    /** \param bytes the size of what has just arrived */
    virtual void Count(uint32_t bytes) = 0;
};

/**
 * \ingroup simstop
 * \brief The bits of each packet, as amounts whose rate the server estimates.
 */
class SimstopRate : public SimstopMeter
{
  public:
    /** \param metric takes the amounts, from the first call of Count or Advance on */
    explicit SimstopRate(Ptr<SimstopMetric> metric);

    void Count(uint32_t bytes) override;
    void Advance() override;
    void Finish() override;

  private:
    /** \param bits came just now */
    void Add(double bits);

    Ptr<SimstopMetric> m_metric; //!< Takes the amounts.
    bool m_started{false};       //!< Whether the metric's clock runs.
    bool m_idle{true};           //!< Whether nothing has arrived since the last Advance.
};

/**
 * \ingroup simstop
 * \brief The bits a second in each whole interval, the empty ones included.
 */
class SimstopThroughput : public SimstopMeter
{
  public:
    /**
     * \param metric takes one value for each interval
     * \param interval the length of the intervals, of which the first starts now
     */
    SimstopThroughput(Ptr<SimstopMetric> metric, Time interval);

    void Count(uint32_t bytes) override;
    void Advance() override;

  private:
    Ptr<SimstopMetric> m_metric; //!< Takes the rates.
    Time m_interval;             //!< The length of an interval.
    Time m_start;                //!< When the present one began.
    uint64_t m_bytes{0};         //!< What has arrived in it.
};

} // namespace ns3

#endif /* SIMSTOP_COLLECTOR_H */
