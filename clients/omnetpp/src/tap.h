// Leads one statistic's numbers to its metric, for as long as it lives.
#ifndef SIMSTOP_OMNETPP_TAP_H
#define SIMSTOP_OMNETPP_TAP_H

#include "session.h"

#include <utility>

namespace simstop_omnetpp {

class Tap {
public:
    Tap(const Statistic& statistic, const Meaning& meaning)
        : metric_(session_.attach(statistic, meaning)), path_(statistic.path())
    {
    }
    Tap(const Tap&) = delete;
    Tap& operator=(const Tap&) = delete;
    ~Tap() { session_.detach(metric_); }

    void take(omnetpp::simtime_t time, double value)
    {
        // What comes as the network is deleted must not open the next run.
        if (!session_.is_running())
            return;
        if (!std::exchange(has_spoken_, true))
            session_.hear_from(path_);
        metric_.observe(time, value);
        session_.check_for_end(time);
    }

    Class what() const { return metric_.what; }

private:
    Session& session_ = Session::get();
    Metric& metric_;
    std::string path_;
    bool has_spoken_ = false;
};

} // namespace simstop_omnetpp

#endif
