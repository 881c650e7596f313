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

// A change may be told late, with an earlier timestamp. So restatements are only owed at first,
// and are sent once the next value bears them out, or after a long silence.
class Level : public Metric {
public:
    Level(simstop_run *run, simstop_metric *its_handle)
        : Metric(its_handle, Class::level), run_(run)
    {
    }

    void observe(simtime_t time, double level) override
    {
        if (time >= simTime()) // A channel's finish() comes before a packet sent with a delay.
            time = std::max(time, last_time_);
        is_told_late_ |= time < simTime();

        if (time < restated_until_) {
            if (level != level_)
                report_contradiction();
        } else if (time > cut_ || (time == cut_ && simTime() >= cut_)) {
            silent_beats_ = 0;
            catch_up(time);
            step(time, level);
        } else if (last_time_ <= cut_) {
            level_at_cut_ = level;
        }
    }

    void restate() override
    {
        constexpr int64_t LONG_SILENCE = 10'000; // About a million events.
        bool is_up_to_date = ask_channel() || !is_told_late_;
        simtime_t now = simTime();
        if (std::isnan(present_level()) || now <= std::max(last_time_, cut_) || !silent_beats_++)
            return;
        owed_++;
        owed_until_ = now;
        if (is_up_to_date && silent_beats_ >= LONG_SILENCE) {
            catch_up(now);
            restated_until_ = now;
        }
    }

    void end() override { observe(std::max(simTime(), last_time_), NAN); }

private:
    double present_level() const { return level_at_cut_.value_or(level_); }

    // A channel tells that it fell idle only at its next packet. Returns whether there is one.
    bool ask_channel()
    {
        auto channel = dynamic_cast<cDatarateChannel *>(getSimulation()->getComponent(channel_id));
        if (channel && present_level() == 1 && !channel->isBusy())
            observe(channel->getTransmissionFinishTime(), 0);
        return channel;
    }

    // After the stop, an error would only cost the model its own results.
    void report_contradiction() const
    {
        std::string text = local_name + " was silent for so long that simstop took it to hold, " +
                           "but then told of an earlier change, so its figures are wrong. Emit " +
                           "each change when it happens, or record a vector for simstop analyze";
        if (!simstop_should_stop(run_))
            throw cRuntimeError("%s", text.c_str());
        simstop_warn(run_, (text + ".").c_str());
    }

    // The present level is known to have held until this time.
    void catch_up(simtime_t time)
    {
        if (auto held = std::exchange(level_at_cut_, std::nullopt); held && time > cut_)
            step(cut_, *held);
        for (; owed_; owed_--) {
            simtime_t next = last_time_ + (owed_until_ - last_time_) / owed_;
            if (next > time || time == cut_)
                break;
            step(next, level_);
        }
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

    simstop_run *run_;
    std::optional<double> level_at_cut_;
    double level_ = NAN;
    bool is_told_late_ = false;
    int64_t silent_beats_ = 0;
    int64_t owed_ = 0; // Restatements, evenly spaced up to owed_until_.
    simtime_t owed_until_;
    simtime_t restated_until_; // With no value to bear it out.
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
        return std::make_unique<Level>(run, handle);
    case Class::span:
        return std::make_unique<Spans>(run, handle);
    case Class::amount:
        return std::make_unique<Amounts>(handle);
    default:
        return std::make_unique<Values>(handle);
    }
}

} // namespace simstop_omnetpp
