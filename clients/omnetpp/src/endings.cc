#include "endings.h"

#include "runs.h"

#include <climits>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

// Leaves room for the events that the model schedules ahead.
constexpr double USABLE_SHARE_OF_CLOCK = 0.99;
const std::string CLOCK_ADVICE = "For a longer run, set simtime-resolution = ns";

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

std::string reached_limit()
{
    std::string key = interruption();
    cConfiguration *config = getEnvir()->getConfig();
    double limit = config->getAsDouble(cConfigOption::get("sim-time-limit"), -1);
    if (key.empty() && limit >= 0 && simTime() >= SimTime(limit))
        key = "sim-time-limit";
    const char *value = config->getConfigValue(key.c_str());
    return value ? key + " = " + value : "";
}

} // namespace

void end_after_event(const char *reason)
{
    getSimulation()->insertEvent(new EndEvent(reason));
}

simtime_t end_of_clock()
{
    return SimTime::getMaxTime() * USABLE_SHARE_OF_CLOCK;
}

std::string why_cut_off(bool ended_by_plugin)
{
    if (ended_by_plugin && simTime() > end_of_clock())
        return "the clock's overflow. " + CLOCK_ADVICE;
    if (std::string cause = interruption(); !cause.empty())
        return cause + ". A terminating run must reach the model's own end, or sim-time-limit";
    return "";
}

std::string why_ended_early()
{
    const std::string early = " ended a replication before simstop said stop.";
    if (simTime() > end_of_clock())
        return "The clock's overflow" + early + " " + CLOCK_ADVICE + ".";
    if (std::string limit = reached_limit(); !limit.empty())
        return limit + early + " For more data, raise or remove that limit, or raise repeat.";
    if (!interruption().empty())
        return "A signal" + early;
    return "The model itself, by endSimulation() or by running out of events," + early +
           " For more data, raise repeat. If its runs are meant to end, use --terminating.";
}

std::string present_failure()
{
    std::string failure = "The simulation failed";
    try {
        if (std::exception_ptr cause = std::current_exception())
            std::rethrow_exception(cause);
    } catch (const cException& error) {
        failure = error.getFormattedMessage();
    } catch (const std::exception& error) {
        failure = error.what();
    }
    return failure.find("scale exponent") == failure.npos ? failure : failure + ". " + CLOCK_ADVICE;
}

} // namespace simstop_omnetpp
