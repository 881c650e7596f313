#include "metric.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

class Values : public Metric {
public:
    explicit Values(simstop_metric *its_handle) : Metric(its_handle, Class::values) {}

    // A filter's initial value comes at once, but bears the time of the cut.
    void observe(simtime_t time, double value) override
    {
        if (time >= cut_ && simTime() >= cut_ && !std::isnan(value))
            outlet.send(0, value);
    }
};

class Level : public Metric {
public:
    explicit Level(simstop_metric *its_handle) : Metric(its_handle, Class::level) {}

    void observe(simtime_t time, double level) override
    {
        if (time > cut_ || (time == cut_ && simTime() >= cut_))
            change(time, level);
        else if (last_time_ <= cut_)
            level_at_cut_ = level;
    }

    void restate() override
    {
        double level = level_at_cut_.value_or(level_);
        simtime_t now = simTime();
        if (silent_ && !std::isnan(level) && now > last_time_ && now > cut_) {
            change(now, level);
            restated_at_ = now;
        }
        silent_ = true;
    }

    void end() override { observe(std::max(simTime(), last_time_), NAN); }

private:
    void change(simtime_t time, double level)
    {
        silent_ = false;
        time = std::max(time, restated_at_); // A value with a timestamp of its own may be older.
        if (auto held = std::exchange(level_at_cut_, std::nullopt); held && time > cut_)
            step(cut_, *held);
        step(time, level);
    }

    void step(simtime_t time, double level)
    {
        if (std::isnan(level_))
            gaps_ += time - last_time_;
        // At the start of a gap, the old level is sent again to end its span.
        double sent = std::isnan(level) ? level_ : level;
        if (!std::isnan(sent))
            outlet.send((time - gaps_).dbl(), sent);
        last_time_ = time;
        level_ = level;
    }

    std::optional<double> level_at_cut_;
    double level_ = NAN;
    bool silent_ = true;
    simtime_t restated_at_;
    simtime_t last_time_;
    simtime_t gaps_;
};

// Spans and amounts, each of which accounts for the time since the one before.
class Retrospective : public Metric {
public:
    void begin(simtime_t since) override { reached_ = std::max({reached_, since, cut_}); }

protected:
    using Metric::Metric;

    void advance(simtime_t time, double value)
    {
        if (!std::exchange(started_, true))
            outlet.send(0, 0);
        clock_ += time - std::exchange(reached_, time);
        outlet.send(clock_.dbl(), value);
    }

    simtime_t reached_;
    simtime_t clock_;

private:
    bool started_ = false;
};

class Spans : public Retrospective {
public:
    Spans(simstop_run *run, simstop_metric *its_handle)
        : Retrospective(its_handle, Class::span), run_(run)
    {
    }

    // INET reports an idle time only afterwards, so a span may end long before it comes.
    void observe(simtime_t time, double value) override
    {
        if (time > reached_ && std::isnan(value))
            reached_ = time;
        else if (time > reached_)
            advance(time, value);
        else if (time >= cut_ && std::isinf(value) && !std::exchange(was_infinite_, true))
            warn(" was infinite over spans of no length, as when many packets come at once. Those "
                 "are missed, so the mean is too low.");
    }

    void end() override
    {
        constexpr double NEGLIGIBLE = 0.01;
        bool falls_short = clock_ > 0 && simTime() - reached_ > clock_ * NEGLIGIBLE;
        if (falls_short && !simstop_should_stop(run_))
            warn(" says nothing of the time after its last span, which was over 1% of a run and is "
                 "left out. If that time was idle, the mean is too high.");
    }

private:
    void warn(const char *fault) const
    {
        std::string text = local_name + fault + " For an exact rate, attach the packets with " +
                           "+simstop(packetBits) and simstop-class = amount.";
        simstop_warn(run_, text.c_str());
    }

    simstop_run *run_;
    bool was_infinite_ = false;
};

class Amounts : public Retrospective {
public:
    explicit Amounts(simstop_metric *its_handle) : Retrospective(its_handle, Class::amount) {}

    void begin(simtime_t since) override
    {
        if (!std::exchange(measuring_, true))
            Retrospective::begin(since);
    }

    void observe(simtime_t time, double amount) override
    {
        if (time >= cut_ && simTime() >= cut_ && !std::isnan(amount)) {
            advance(std::max(time, reached_), amount);
            silent_ = false;
        }
    }

    void restate() override
    {
        if (std::exchange(silent_, true))
            catch_up();
    }

    void end() override
    {
        catch_up();
        measuring_ = false;
    }

private:
    void catch_up()
    {
        if (measuring_ && simTime() > reached_)
            advance(simTime(), 0);
    }

    bool measuring_ = false;
    bool silent_ = true;
};

} // namespace

std::unique_ptr<Metric> Metric::create(simstop_run *run, simstop_metric *handle, Class what)
{
    switch (what) {
    case Class::level:
        return std::make_unique<Level>(handle);
    case Class::span:
        return std::make_unique<Spans>(run, handle);
    case Class::amount:
        return std::make_unique<Amounts>(handle);
    default:
        return std::make_unique<Values>(handle);
    }
}

} // namespace simstop_omnetpp
