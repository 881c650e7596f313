#ifndef SIMSTOP_GOAL_H
#define SIMSTOP_GOAL_H

#include <cstdint>
#include <vector>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief What to estimate for a metric, and how well. The flags of `simstop run` come first.
 */
struct SimstopGoal
{
    /** In a terminating experiment, what the values of one run come to. */
    enum Result
    {
        DEFAULT, //!< The mean, unless a flag says otherwise.
        MEAN,    //!< Their mean.
        MAX,     //!< The largest.
        LAST,    //!< The last.
        EACH,    //!< Each value is already the result of an independent run.
        ALL      //!< The statistics are those of all values of all runs.
    };

    bool mean{false};              //!< The mean; implied if no statistic is named.
    std::vector<double> quantiles; //!< Each strictly between 0 and 1.
    std::vector<double> exceeds;   //!< Thresholds, for the probability of a value above each.
    double precision{0};           //!< The half-width over the estimate; 0 for the default.
    double absPrecision{0};        //!< The half-width in the metric's unit; 0 for none.
    double confidence{0};          //!< That all of the metric's intervals hold; 0 for the default.
    bool cdf{false};               //!< The whole distribution.
    uint64_t maxObservations{0};   //!< The budget, over all replications; 0 for the default.
    double below{0};               //!< Asks whether each chance of exceeding is below this.
    Result result{DEFAULT};        //!< What a terminating run comes to.

    std::vector<double> extrapolate; //!< Quantiles to read off a fitted tail.
    uint64_t minObservations{0};     //!< No stop before this many; runs, if they are terminating.
};

} // namespace ns3

#endif /* SIMSTOP_GOAL_H */
