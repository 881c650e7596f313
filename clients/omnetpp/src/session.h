// The process's one replication, which holds all the runs that OMNeT++ makes.
#ifndef SIMSTOP_OMNETPP_SESSION_H
#define SIMSTOP_OMNETPP_SESSION_H

#include "roster.h"

namespace simstop_omnetpp {

class Session : public omnetpp::cISimulationLifecycleListener {
public:
    static Session& get();

    bool is_managed() const { return run_ && simstop_is_managed(run_); }
    bool is_running() const { return running_; }

    // Announces the metric that the statistic is about to feed.
    Metric& attach(const Statistic& statistic, const Meaning& meaning);
    void detach(Metric& metric);
    void hear_from(const std::string& path) { roster_.hear_from(path); }

    // Ends the run after the present event, if that is due.
    void check_for_end(omnetpp::simtime_t now)
    {
        if (simstop_should_stop(run_) || now > end_of_clock_)
            schedule_end();
    }

private:
    Session() = default;

    void lifecycleEvent(omnetpp::SimulationLifecycleEventType event, omnetpp::cObject *) override;
    void begin_run();
    void replay_seed();
    void start_simulating();
    void keep_clocks_going();
    void schedule_end();
    void judge_end();
    void finish_run();
    bool fetch_results();
    void note_failure();
    void close();
    void warn(const std::string& text) const { simstop_warn(run_, text.c_str()); }
    void throw_on_error() const;

    simstop_run *run_ = nullptr;
    uint32_t repetition_ = 0; // The present or next run's number.
    Roster roster_;
    omnetpp::simtime_t end_of_clock_;
    bool running_ = false;
    bool end_scheduled_ = false;
    bool initialized_ = false;
    bool beating_ = false;
    std::string cut_off_; // Why this terminating run is not whole, if it is not.
    std::string idle_line_;
    std::string early_end_;
    std::string failure_;
};

} // namespace simstop_omnetpp

#endif
