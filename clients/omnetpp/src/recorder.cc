// The recording mode `simstop`.
#include "tap.h"

#include <sim/expressionfilter.h>

#include <optional>
#include <regex>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

struct Builder : cStatisticBuilder {
    using cStatisticBuilder::cStatisticBuilder;
    using cStatisticBuilder::doResultRecorder;
    using cStatisticBuilder::doStatisticSource;
};

} // namespace

// In an unmanaged run it has no tap, and does nothing.
class Recorder : public cNumericResultRecorder {
protected:
    using cNumericResultRecorder::receiveSignal;
    using cNumericResultRecorder::subscribedTo;

    void init(Context *context) override
    {
        cNumericResultRecorder::init(context);
        declaration_ = context->attrsProperty;
    }

    // For a new label after `demux`, whose flow was idle until now.
    cResultRecorder *clone() const override
    {
        auto copy = static_cast<Recorder *>(cNumericResultRecorder::clone());
        copy->role_ = role_;
        copy->since_ = since_;
        return copy;
    }

    // By now the filters before the recorder are in place, and no value has come.
    void subscribedTo(cResultFilter *last_filter) override
    {
        cNumericResultRecorder::subscribedTo(last_filter);
        if (!Session::get().is_managed() || role_ == Role::replaced)
            return;
        Statistic statistic = describe();
        Meaning meaning = meaning_of(statistic);
        bool has_memory = meaning.what == Class::level || meaning.what == Class::span;
        if (has_memory && role_ == Role::ordinary && has_own_source() &&
            simTime() < getSimulation()->getWarmupPeriod())
            return listen_during_warmup();

        tap_.emplace(statistic, meaning);
        awaits_initial_value_ = !has_memory && has_own_source() && !getComponent()->initialized() &&
                                last_filter && !std::isnan(last_filter->getInitialDoubleValue());
    }

    void collect(simtime_t_cref time, double value, cObject *) override
    {
        if (tap_ && !awaits_initial_value_)
            tap_->take(time, value);
    }

    // A filter such as constant1 has just given a value for which no signal was emitted.
    void emitInitialValue() override { awaits_initial_value_ = false; }

    void receiveSignal(cResultFilter *, simtime_t_cref, const char *, cObject *) override
    {
        refuse_non_number();
    }

    void receiveSignal(cResultFilter *, simtime_t_cref, cObject *, cObject *) override
    {
        refuse_non_number();
    }

private:
    enum class Role { ordinary, replaced, replacement };

    Statistic describe()
    {
        Statistic statistic(*getComponent(), getStatisticName(), getStatisticAttributes());
        statistic.local_name = opp_removeend(getResultName(), ":simstop");
        statistic.mode = getRecordingMode();
        statistic.since = since_;
        std::string& record = statistic.attributes["record"];
        for (int i = 0; declaration_ && i < declaration_->getNumValues("record"); i++)
            record.append(declaration_->getValue("record", i)).append(",");
        if (!has_own_source())
            statistic.attributes.erase("source");
        return statistic;
    }

    // A @statisticTemplate gets its signal from the module's code, and no warm-up filter.
    bool has_own_source() const { return declaration_ && declaration_->isName("statistic"); }

    // The warm-up filters would hide the level that holds at the cut, and make a difference of
    // counts start from 0. So another recorder takes over, on a copy of the source without them.
    void listen_during_warmup()
    {
        static const std::regex warmup_filter(R"(\bwarmup\s*\()");
        const char *name = getStatisticName();
        std::string source = opp_emptytodefault(declaration_->getValue("source"), name);
        source = std::regex_replace(source, warmup_filter, "last(");

        role_ = Role::replaced;
        Builder builder(getEnvir()->getConfig());
        SignalSource copy = builder.doStatisticSource(
            getComponent(), declaration_, name, source.c_str(), Builder::TRISTATE_FALSE, false);
        next_role_ = Role::replacement;
        builder.doResultRecorder(copy, getRecordingMode(), getComponent(), name, declaration_);
    }

    void refuse_non_number() const
    {
        if (tap_ || role_ == Role::replaced)
            throw cRuntimeError("simstop takes numbers, but %s gives objects or text. Put a "
                                "filter between them, as in +simstop(packetBytes)",
                                getStatisticName());
    }

    static inline Role next_role_ = Role::ordinary; // OMNeT++ passes a constructor nothing.
    Role role_ = std::exchange(next_role_, Role::ordinary);
    cProperty *declaration_ = nullptr;
    simtime_t since_ = simTime();
    std::optional<Tap> tap_;
    bool awaits_initial_value_ = false;
};

Register_ResultRecorder2("simstop", Recorder,
                         "Sends the values to simstop, which ends the run at the precision asked.")

} // namespace simstop_omnetpp
