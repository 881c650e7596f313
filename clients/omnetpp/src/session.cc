#include "session.h"

#include "endings.h"
#include "heartbeat.h"
#include "patterns.h"
#include "runs.h"
#include "scalars.h"
#include "seeds.h"
#include "vectors.h"

#include <cstdlib>
#include <iostream>
#include <utility>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

EXECUTE_ON_STARTUP(getEnvir()->addLifecycleListener(&Session::get()))

constexpr double EVENTS_PER_BEAT = 100;
constexpr double EVENTS_PER_METRIC = 4; // Keeps the beat cheap when there are thousands.

// For what cannot go into the report.
void say(const std::string& text)
{
    static std::set<std::string> said;
    if (said.insert(text).second)
        std::cerr << "simstop: " + text + ".\n";
}

} // namespace

Session& Session::get()
{
    // Never destroyed, since a listener's destructor needs an environment that is gone by then.
    static Session& session = *new Session;
    return session;
}

Metric& Session::attach(const Statistic& statistic, const Meaning& meaning)
{
    Metric& metric = roster_.attach(statistic, meaning);
    if (initialized_ && metric.what != Class::values)
        keep_clocks_going();
    return metric;
}

void Session::detach(Metric& metric)
{
    if (running_)
        roster_.detach(metric);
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
    if (!failure_.empty())
        throw cRuntimeError("An earlier run of this replication failed");
    throw_on_error();
    if (repetition_ == 0)
        require_plain_runs();
    else
        restore_configuration();

    uint32_t seed = simstop_seed(run_);
    if (auto keys = seed_generators(seed, repetition_); !keys.empty())
        warn("The ini file's " + opp_join(keys, ", ") + " had no effect, so that the " +
             "replications differ. To repeat an experiment, give simstop the same --seed.");
    // A run that begins after the stop has no length, and its results would bias any average.
    bool too_late = simstop_should_stop(run_);
    configure_replication(simstop_replication(run_), seed_set(seed, repetition_), too_late);
    mute_scalars(too_late);

    // Until initialize(), the clock shows the last run's end, and INET's filters start from it.
    getSimulation()->setSimTime(SIMTIME_ZERO);
    roster_.begin_run(run_);
    intercept_vectors();
    end_of_clock_ = end_of_clock();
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
    say("Replaying the random numbers of SIMSTOP_SEED=" + std::to_string(simstop_seed(run_)));
}

void Session::start_simulating()
{
    attach_waiting_vectors();
    if (!expects_dynamic_modules())
        if (std::string fault = find_idle_line(roster_.paths(), vector_paths()); !fault.empty())
            throw cRuntimeError("%s", fault.c_str());
    initialized_ = true;
    roster_.start_simulating();
    for (const auto& [name, metric] : roster_.metrics())
        if (metric->what != Class::values)
            keep_clocks_going();
    check_for_end(simTime());
    if (end_scheduled_)
        mute_scalars(true);
}

void Session::keep_clocks_going()
{
    if (simstop_is_terminating(run_) || std::exchange(beating_, true))
        return;
    auto metrics = static_cast<double>(roster_.metrics().size());
    start_heartbeat(EVENTS_PER_BEAT + EVENTS_PER_METRIC * metrics, end_of_clock_, [this] {
        roster_.restate();
        check_for_end(simTime());
    });
}

void Session::schedule_end()
{
    if (!running_ || std::exchange(end_scheduled_, true))
        return;
    end_after_event(simstop_error(run_)         ? "simstop met an error"
                    : simstop_should_stop(run_) ? "simstop said stop"
                                                : "The clock is about to overflow");
}

// Part of a terminating run is no result, neither for the server nor in the scalar file.
void Session::judge_end()
{
    cut_off_.clear();
    if (!simstop_is_terminating(run_))
        return;
    cut_off_ = why_cut_off(end_scheduled_);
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
    roster_.end_run();
    simstop_end_repetition(run_);
    repetition_++;

    bool stopped = simstop_should_stop(run_) && !simstop_error(run_);
    bool is_final = fetch_results();
    if (stopped && simstop_error(run_)) {
        say("The estimates are not in the scalar file: " +
            std::string(simstop_error_message(run_)));
        return;
    }
    throw_on_error();
    for (const auto& [name, metric] : roster_.metrics())
        record_scalars(name, *metric, is_final, simstop_is_terminating(run_));

    if (expects_dynamic_modules())
        idle_line_ = find_idle_line(roster_.paths(), vector_paths());
    early_end_ = is_final || simstop_is_terminating(run_) ? "" : why_ended_early();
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
    if (failure_.empty())
        failure_ = present_failure();
}

// OMNeT++ has printed any failure, so only the report is told.
void Session::close()
{
    if (!failure_.empty()) {
        simstop_fail(run_, failure_.c_str());
    } else {
        roster_.warn_of_silent_members();
        if (!idle_line_.empty())
            warn(idle_line_ + ".");
        if (!early_end_.empty())
            warn(early_end_);
    }
    if (simstop_close(std::exchange(run_, nullptr)) && failure_.empty())
        say(simstop_error_message(nullptr));
}

void Session::throw_on_error() const
{
    if (simstop_error(run_))
        throw cRuntimeError("%s", simstop_error_message(run_));
}

} // namespace simstop_omnetpp
