// One simstop metric, as OMNeT++'s statistics feed it.
#ifndef SIMSTOP_OMNETPP_METRIC_H
#define SIMSTOP_OMNETPP_METRIC_H

#include "outlet.h"

#include <omnetpp.h>

#include <memory>

namespace simstop_omnetpp {

// It lasts for one run of the model, and so outlives the modules that feed it. Its clock starts
// at 0 and counts only the time that was measured: not warmup-period, and no gaps.
class Metric {
public:
    static std::unique_ptr<Metric> create(simstop_run *run, simstop_metric *handle, Class what);
    virtual ~Metric() = default;

    // Measuring begins, or goes on after a gap, at this time or at the end of warmup-period.
    virtual void begin(omnetpp::simtime_t) {}

    // Also takes what comes within warmup-period. As in OMNeT++'s own recorders, NaN is no value
    // or, for levels and spans, a gap in time.
    virtual void observe(omnetpp::simtime_t time, double value) = 0;

    // Tells the server that time has passed, unless a value has come since the last call.
    virtual void restate() {}

    // Measuring ends for now, because the module or the run does.
    virtual void end() {}

    simstop_metric *const handle;
    const Class what;
    Outlet outlet;
    std::string unit;
    std::string wildcard; // The ini line's pattern, if it has wildcards.
    bool is_pooled = false;
    int live_taps = 0;
    int channel_id = -1; // The channel whose channelBusy this is, if any.

    // Where the results go in the scalar file. Without that component they go to the network.
    int component_id = -1;
    std::string local_name;

protected:
    Metric(simstop_metric *its_handle, Class its_class)
        : handle(its_handle), what(its_class), outlet(its_handle, its_class)
    {
    }

    const omnetpp::simtime_t cut_ = omnetpp::getSimulation()->getWarmupPeriod();
};

} // namespace simstop_omnetpp

#endif
