#include "scalars.h"

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

std::string label(const simstop_estimate& estimate)
{
    switch (estimate.statistic) {
    case SIMSTOP_STATISTIC_MEAN:
        return "mean";
    case SIMSTOP_STATISTIC_QUANTILE:
        return opp_stringf("p%.12g", 100 * estimate.parameter);
    default:
        return opp_stringf("exceeds(%.12g)", estimate.parameter);
    }
}

struct Writer {
    cComponent *owner;
    std::string prefix;
    std::string unit;

    void number(const std::string& name, double value, bool has_unit = false) const
    {
        const char *its_unit = has_unit && !unit.empty() ? unit.c_str() : nullptr;
        owner->recordScalar((prefix + ":simstop:" + name).c_str(), value, its_unit);
    }

    void interval(const std::string& name, const simstop_estimate& estimate) const
    {
        bool has_unit = estimate.statistic != SIMSTOP_STATISTIC_EXCEEDANCE;
        number(name, estimate.value, has_unit);
        number(name + ":low", estimate.low, has_unit);
        number(name + ":high", estimate.high, has_unit);
        if (estimate.decision == SIMSTOP_DECISION_UNDECIDED)
            number(name + ":below", NAN);
        else if (estimate.decision)
            number(name + ":below", estimate.decision == SIMSTOP_DECISION_BELOW);
    }
};

} // namespace

void record_scalars(const std::string& name, const Metric& metric, bool is_final, bool terminating)
{
    const simstop_result *result = simstop_get_result(metric.handle);
    if (!result)
        return;
    cComponent *owner = getSimulation()->getComponent(metric.component_id);
    Writer writer = owner ? Writer{owner, metric.local_name, metric.unit}
                          : Writer{getSimulation()->getSystemModule(), name, metric.unit};

    // The mean of the runs' maxima, say, must not pass for the mean of the values.
    bool is_of_values = !terminating || result->run_result == SIMSTOP_RUN_RESULT_ALL;
    std::string of = is_of_values ? "" : "runResult:";
    for (size_t i = 0; i < result->estimate_count; i++)
        writer.interval(of + label(*result->estimates[i]), *result->estimates[i]);
    if (const simstop_extrapolation *tail = result->extrapolation)
        for (size_t i = 0; i < tail->estimate_count; i++)
            writer.interval(of + "extrapolated:" + label(*tail->estimates[i]),
                            *tail->estimates[i]);
    writer.number("observations", static_cast<double>(result->observations));
    writer.number("discarded", static_cast<double>(result->discarded));
    writer.number("goalMet", result->status == SIMSTOP_METRIC_CONVERGED ||
                                 result->status == SIMSTOP_METRIC_CONSTANT);
    writer.number("final", is_final);
}

} // namespace simstop_omnetpp
