// The metrics of a replication's present run, and which statistic feeds which.
#ifndef SIMSTOP_OMNETPP_ROSTER_H
#define SIMSTOP_OMNETPP_ROSTER_H

#include "metric.h"
#include "statistic.h"

namespace simstop_omnetpp {

class Roster {
public:
    using Metrics = std::map<std::string, std::unique_ptr<Metric>>; // By their names after pooling.

    void begin_run(simstop_run *run);

    // Announces the metric that the statistic is about to feed.
    Metric& attach(const Statistic& statistic, const Meaning& meaning);
    void detach(Metric& metric);

    // The statistic has given a value.
    void hear_from(const std::string& path) { heard_.insert(path); }

    // The network has been initialised.
    void start_simulating();

    // The server learns that time has passed only from the next value.
    void restate();

    void end_run();

    // A pool converges without waiting for its members, so the report names the silent ones.
    void warn_of_silent_members() const;

    const Metrics& metrics() const { return metrics_; }

    // Those of all statistics that have been attached, in any run.
    const std::set<std::string>& paths() const { return paths_; }

private:
    std::unique_ptr<Metric> open(simstop_metric *handle, const Statistic& statistic,
                                 const Meaning& meaning, bool is_pooled);
    std::map<std::string, std::vector<Metric *>> matches_by_wildcard() const;
    void release_where_all_are_idle();

    simstop_run *run_ = nullptr;
    Metrics metrics_;
    std::set<std::string> paths_;
    std::set<std::string> heard_;
    std::map<std::string, std::set<std::string>> members_; // The paths in each pool.
    std::set<std::string> once_busy_; // To leave out their idle runs would bias these metrics.
    unsigned restatements_ = 0;
};

} // namespace simstop_omnetpp

#endif
