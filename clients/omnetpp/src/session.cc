#include "session.h"

#include "heartbeat.h"
#include "options.h"
#include "patterns.h"
#include "runs.h"
#include "scalars.h"
#include "seeds.h"

#include <climits>
#include <cstdlib>
#include <iostream>
#include <utility>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

EXECUTE_ON_STARTUP(getEnvir()->addLifecycleListener(&Session::get()))

// Leaves room for the events that the model schedules ahead.
constexpr double USABLE_SHARE_OF_CLOCK = 0.99;
constexpr const char *CLOCK_ADVICE = "For a longer run, set simtime-resolution = ns";
constexpr double EVENTS_PER_BEAT = 100;
constexpr double EVENTS_PER_METRIC = 4; // Keeps the beat cheap when there are thousands.

// The same exception from within a recorder would count as an error, and skip finish().
class EndEvent : public cEvent {
public:
    explicit EndEvent(const char *reason) : cEvent("simstop"), reason_(reason)
    {
        setArrivalTime(simTime());
        setSchedulingPriority(SHRT_MIN);
    }

    cEvent *dup() const override { return new EndEvent(*this); }
    cObject *getTargetObject() const override { return nullptr; }

    void execute() override
    {
        const char *reason = reason_;
        delete this;
        throw cTerminationException("%s", reason);
    }

private:
    const char *reason_;
};

// In short lines, since the report quotes only the start of a long one.
void say(const std::string& text)
{
    constexpr size_t width = 200;
    std::string line = "simstop:";
    for (const std::string& word : opp_splitandtrim(text)) {
        if (line.size() + word.size() >= width)
            std::cerr << std::exchange(line, " ") + "\n";
        line += " " + word;
    }
    std::cerr << line + "\n";
}

std::string limit_advice()
{
    std::vector<std::string> limits;
    for (const char *key : {"sim-time-limit", "cpu-time-limit", "real-time-limit"})
        if (const char *value = getEnvir()->getConfig()->getConfigValue(key))
            limits.push_back(std::string(key) + " = " + value);
    if (limits.empty())
        return "For more data, raise repeat";
    return "For more data, raise repeat, or raise or remove " + opp_join(limits, " and ");
}

} // namespace

Session& Session::get()
{
    // Never destroyed, since a listener's destructor needs an environment that is gone by then.
    static Session& session = *new Session;
    return session;
}

Metric& Session::attach(const std::string& name, const std::string& path, const std::string& unit,
                        bool time_weighted)
{
    simstop_metric *handle = metric_with_goal(run_, name, path, unit);
    auto [entry, is_new] = metrics_.try_emplace(name, handle, time_weighted);
    Metric& metric = entry->second;
    if (is_new)
        metric.unit = unit;
    else if (metric.unit != unit || metric.time_weighted() != time_weighted)
        throw cRuntimeError("The statistics pooled as %s differ in unit or in being time-weighted. "
                            "Give them different names with simstop-metric", name.c_str());
    else if (time_weighted && metric.live_recorders)
        throw cRuntimeError("%s is time-weighted, so it cannot pool statistics that exist at the "
                            "same time. Remove its simstop-metric line", name.c_str());
    metric.live_recorders++;
    attached_.insert(path);
    if (time_weighted && initialized_)
        keep_levels_fresh();
    return metric;
}

void Session::detach(Metric& metric)
{
    if (running_) {
        metric.live_recorders--;
        metric.interrupt();
    }
}

void Session::say_once(const std::string& text)
{
    if (said_.insert(text).second)
        say(text + ".");
}

void Session::lifecycleEvent(SimulationLifecycleEventType event, cObject *)
{
    if (event == LF_PRE_NETWORK_SETUP && !run_)
        run_ = simstop_open(nullptr);
    if (event == LF_ON_SHUTDOWN && run_)
        return close();
    if (!simstop_is_managed(run_)) {
        if (event == LF_PRE_NETWORK_SETUP)
            replay_seed();
        return;
    }
    switch (event) {
    case LF_PRE_NETWORK_SETUP:
        return begin_run();
    case LF_POST_NETWORK_INITIALIZE:
        return start_simulating();
    case LF_PRE_NETWORK_FINISH:
        return judge_end();
    case LF_POST_NETWORK_FINISH:
        return finish_run();
    case LF_ON_SIMULATION_ERROR:
        return note_failure();
    default:
        return;
    }
}

void Session::begin_run()
{
    throw_on_error();
    if (!failure_.empty())
        throw cRuntimeError("An earlier run of this replication failed");
    if (repetition_ == 0)
        require_plain_runs();
    else
        restore_configuration();

    uint32_t seed = simstop_seed(run_);
    if (auto keys = seed_generators(seed, repetition_); !keys.empty())
        say_once("Ignoring " + opp_join(keys, ", ") + ", so that the replications differ. " +
                 "To repeat an experiment, give simstop the same --seed");
    // A run that begins after the stop has no length, and its results would bias any average.
    bool too_late = simstop_should_stop(run_);
    configure_replication(simstop_replication(run_), seed_set(seed, repetition_), too_late);
    mute_scalars(too_late);

    metrics_.clear();
    end_of_clock_ = SimTime::getMaxTime() * USABLE_SHARE_OF_CLOCK;
    running_ = true;
    end_scheduled_ = initialized_ = beating_ = false;
}

void Session::replay_seed()
{
    if (opp_isempty(std::getenv("SIMSTOP_SEED")))
        return;
    throw_on_error();
    if (repetition_ > 0)
        restore_configuration();
    uint32_t repetition = repetition_++;
    if (getEnvir()->isGUI()) // There, a rebuilt network must draw the same numbers again.
        repetition = static_cast<uint32_t>(
            std::stoul(getEnvir()->getConfigEx()->getVariable(CFGVAR_REPETITION)));
    seed_generators(simstop_seed(run_), repetition);
    configure_replay(seed_set(simstop_seed(run_), repetition));
    say_once("Replaying the random numbers of SIMSTOP_SEED=" + std::to_string(simstop_seed(run_)));
}

void Session::start_simulating()
{
    if (!expects_dynamic_modules())
        if (std::string fault = find_idle_line(attached_); !fault.empty())
            throw cRuntimeError("%s", fault.c_str());
    initialized_ = true;
    for (const auto& [name, metric] : metrics_)
        if (metric.time_weighted())
            keep_levels_fresh();
    check_for_end(simTime());
    if (end_scheduled_)
        mute_scalars(true);
}

// The server learns how long a level has held only from the next value.
void Session::keep_levels_fresh()
{
    if (simstop_is_terminating(run_) || std::exchange(beating_, true))
        return;
    double events = EVENTS_PER_BEAT + EVENTS_PER_METRIC * static_cast<double>(metrics_.size());
    start_heartbeat(events, end_of_clock_, [this] {
        for (auto& [name, metric] : metrics_)
            metric.restate();
        check_for_end(simTime());
    });
}

void Session::schedule_end()
{
    if (!running_ || std::exchange(end_scheduled_, true))
        return;
    const char *reason = simstop_error(run_)         ? "simstop met an error"
                         : simstop_should_stop(run_) ? "simstop said stop"
                                                     : "The clock is about to overflow";
    getSimulation()->insertEvent(new EndEvent(reason));
}

// Part of a terminating run is no result, neither for the server nor in the scalar file.
void Session::judge_end()
{
    cut_off_.clear();
    if (!simstop_is_terminating(run_))
        return;
    if (end_scheduled_ && simTime() > end_of_clock_)
        cut_off_ = std::string("the clock's overflow. ") + CLOCK_ADVICE;
    else if (std::string cause = interruption(); !cause.empty())
        cut_off_ = cause + ". A terminating run must reach the model's own end, or sim-time-limit";
    if (end_scheduled_ || !cut_off_.empty())
        mute_scalars(true);
}

void Session::finish_run()
{
    running_ = false;
    mute_scalars(false);
    throw_on_error(); // Only now, so that the model's own results are saved.
    if (!cut_off_.empty() && !simstop_should_stop(run_))
        throw cRuntimeError("The run was cut off by %s", cut_off_.c_str());
    for (auto& [name, metric] : metrics_)
        metric.interrupt();
    simstop_end_repetition(run_);
    repetition_++;

    bool stopped = simstop_should_stop(run_) && !simstop_error(run_);
    bool is_final = fetch_results();
    if (stopped && simstop_error(run_)) {
        say_once(std::string("The estimates are not in the scalar file: ") +
                 simstop_error_message(run_));
        return;
    }
    throw_on_error();
    for (const auto& [name, metric] : metrics_)
        record_scalars(name, metric, is_final, simstop_is_terminating(run_));

    if (expects_dynamic_modules())
        idle_line_ = find_idle_line(attached_);
    early_end_.clear();
    if (!is_final && !simstop_is_terminating(run_))
        early_end_ = "The model ended at t=" + simTime().str() + "s, before simstop said stop. " +
                     (simTime() > end_of_clock_ ? CLOCK_ADVICE : limit_advice());
}

// Returns whether the results are the final ones.
bool Session::fetch_results()
{
    bool stopped = simstop_should_stop(run_);
    simstop_checkpoint(run_);
    if (stopped)
        return true;
    // The stop may have come during the checkpoint.
    const simstop_verdict *verdict = simstop_fetch_verdict(run_);
    return verdict && verdict->stop && simstop_checkpoint(run_) == SIMSTOP_OK;
}

// The event carries no details, but it is sent from within the handler of the exception.
void Session::note_failure()
{
    running_ = false;
    mute_scalars(false);
    if (!failure_.empty())
        return;
    failure_ = "The simulation failed";
    try {
        if (std::exception_ptr cause = std::current_exception())
            std::rethrow_exception(cause);
    } catch (const cException& error) {
        failure_ = error.getFormattedMessage();
    } catch (const std::exception& error) {
        failure_ = error.what();
    }
    if (failure_.find("scale exponent") != std::string::npos)
        failure_ += std::string(". ") + CLOCK_ADVICE;
}

void Session::close()
{
    if (failure_.empty())
        for (const std::string& note : {idle_line_, early_end_})
            if (!note.empty())
                say_once(note);

    if (!failure_.empty())
        simstop_fail(run_, failure_.c_str());
    if (simstop_close(std::exchange(run_, nullptr)) && failure_.empty())
        say_once(simstop_error_message(nullptr));
    // Again, since the report quotes the last lines, and OMNeT++ may have printed many since.
    if (!failure_.empty())
        say_once(failure_);
}

void Session::throw_on_error() const
{
    if (simstop_error(run_))
        throw cRuntimeError("%s", simstop_error_message(run_));
}

} // namespace simstop_omnetpp
