#include "roster.h"

#include "options.h"
#include "patterns.h"

#include <algorithm>
#include <iterator>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

// About a million events, for the traffic to begin.
constexpr unsigned RESTATEMENTS_UNTIL_ALL_ARE_IDLE = 10'000;
constexpr size_t LONGEST_UNIT = 40; // The protocol's limit. A longer one is a description.

bool is_time_weighted(Class what)
{
    return what == Class::level || what == Class::span;
}

void require_fit(const Metric& metric, const char *name, const Meaning& meaning)
{
    if (metric.unit != meaning.unit || metric.what != meaning.what)
        throw cRuntimeError("The statistics pooled as %s differ in unit or in class. Pool only "
                            "those that are alike", name);
    if (is_time_weighted(metric.what) && metric.live_taps)
        throw cRuntimeError("%s is time-weighted, so it cannot pool statistics that exist at the "
                            "same time. Remove its simstop-metric line", name);
}

} // namespace

void Roster::begin_run(simstop_run *run)
{
    run_ = run;
    metrics_.clear();
    restatements_ = 0;
}

Metric& Roster::attach(const Statistic& statistic, const Meaning& meaning)
{
    std::string path = statistic.path();
    std::string own_name = statistic.module + "." + statistic.local_name;
    std::string shared_name = pooled_name(path);
    std::string asked = shared_name.empty() ? own_name : shared_name;
    simstop_metric *handle = metric_with_goal(run_, asked, path, meaning.unit);
    if (simstop_error(run_))
        throw cRuntimeError("%s", simstop_error_message(run_));
    std::string name = simstop_metric_name(handle);
    if (name != asked && is_time_weighted(meaning.what))
        throw cRuntimeError("%s is time-weighted, but --pool %s takes only values and amounts. "
                            "Narrow that pattern, or set simstop-class",
                            asked.c_str(), name.c_str());

    std::unique_ptr<Metric>& metric = metrics_[name];
    if (metric)
        require_fit(*metric, name.c_str(), meaning);
    else
        metric = open(handle, statistic, meaning, name != own_name);
    if (metric->is_pooled)
        members_[name].insert(path);
    else
        metric->component_id = statistic.component_id;
    metric->channel_id = statistic.is_unfiltered("channelBusy") ? statistic.component_id : -1;
    // A total rate also counts the time in which none of its members exists.
    bool is_total_rate = metric->is_pooled && metric->what == Class::amount;
    metric->begin(is_total_rate ? SIMTIME_ZERO : statistic.since);
    metric->live_taps++;

    if (paths_.insert(path).second)
        for (const std::string& doubt : meaning.doubts)
            simstop_warn(run_, doubt.c_str());
    return *metric;
}

std::unique_ptr<Metric> Roster::open(simstop_metric *handle, const Statistic& statistic,
                                     const Meaning& meaning, bool is_pooled)
{
    std::unique_ptr<Metric> metric = Metric::create(run_, handle, meaning.what);
    metric->local_name = statistic.local_name;
    metric->is_pooled = is_pooled;
    metric->unit = meaning.unit;
    if (meaning.unit.size() <= LONGEST_UNIT)
        simstop_set_unit(handle, meaning.unit.c_str());
    if (!is_pooled)
        metric->wildcard = attaching_wildcard(statistic.path());
    if (metric->wildcard.empty())
        return metric;

    simstop_set_wildcard(handle, metric->wildcard.c_str());
    // For a terminating run, an idle metric's 0 is a result like any other.
    if (meaning.what != Class::values && !simstop_is_terminating(run_) &&
        !simstop_is_named(handle) && !once_busy_.count(simstop_metric_name(handle)))
        metric->outlet.hold_while_idle();
    return metric;
}

void Roster::detach(Metric& metric)
{
    metric.live_taps--;
    if (!(metric.is_pooled && metric.what == Class::amount))
        metric.end();
}

// A line such as *.server.queueLength has a wildcard only to spare the network's name.
void Roster::start_simulating()
{
    for (const auto& [wildcard, matches] : matches_by_wildcard())
        if (matches.size() == 1)
            matches[0]->outlet.release();
}

void Roster::restate()
{
    for (auto& [name, metric] : metrics_)
        metric->restate();
    if (simTime() > getSimulation()->getWarmupPeriod() &&
        ++restatements_ % RESTATEMENTS_UNTIL_ALL_ARE_IDLE == 0)
        release_where_all_are_idle();
}

void Roster::end_run()
{
    for (auto& [name, metric] : metrics_)
        if (metric->live_taps || metric->what == Class::amount)
            metric->end();
    if (!simstop_should_stop(run_))
        release_where_all_are_idle();

    std::set<std::string> with_idle_matches;
    for (auto& [name, metric] : metrics_)
        if (metric->outlet.has_sent())
            once_busy_.insert(name);
        else if (metric->outlet.has_held_values())
            with_idle_matches.insert(metric->wildcard);
    for (const std::string& wildcard : with_idle_matches)
        simstop_warn(run_, ("Matches of " + wildcard + " that never changed, such as idle " +
                            "queues or links, count as having no values.").c_str());
}

void Roster::warn_of_silent_members() const
{
    constexpr size_t MOST_NAMED = 3;
    for (const auto& [pool, members] : members_) {
        std::vector<std::string> silent;
        std::set_difference(members.begin(), members.end(), heard_.begin(), heard_.end(),
                            std::back_inserter(silent));
        if (silent.empty() || silent.size() == members.size())
            continue;
        std::string rest = silent.size() > MOST_NAMED ? " and others" : "";
        silent.resize(std::min(silent.size(), MOST_NAMED));
        simstop_warn(run_, ("The pool " + pool + " had no value from " + opp_join(silent, ", ") +
                            rest + " in a replication. If a member only starts later, the " +
                            "figures are not those of the whole pool: set warmup-period to " +
                            "beyond its start.").c_str());
    }
}

std::map<std::string, std::vector<Metric *>> Roster::matches_by_wildcard() const
{
    std::map<std::string, std::vector<Metric *>> matches;
    for (const auto& [name, metric] : metrics_)
        if (!metric->wildcard.empty())
            matches[metric->wildcard].push_back(metric.get());
    return matches;
}

void Roster::release_where_all_are_idle()
{
    auto holds = [](const auto& entry) { return entry.second->outlet.has_held_values(); };
    if (std::none_of(metrics_.begin(), metrics_.end(), holds))
        return;
    simstop_checkpoint(run_); // A match that --metric leaves out has no result after this.
    auto is_busy = [](const Metric *metric) {
        return metric->outlet.has_sent() && simstop_get_result(metric->handle);
    };
    for (const auto& [wildcard, matches] : matches_by_wildcard())
        if (std::none_of(matches.begin(), matches.end(), is_busy))
            for (Metric *metric : matches)
                metric->outlet.release();
}

} // namespace simstop_omnetpp
