#include "options.h"

#include <omnetpp.h>

#include <cmath>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

#define STATISTIC_OPTION(ID, NAME, TYPE, HELP) \
    Register_PerObjectConfigOption(ID, "simstop-" NAME, KIND_STATISTIC, TYPE, nullptr, HELP)

STATISTIC_OPTION(MEAN, "mean", CFG_BOOL, "Estimates the mean, as it does if nothing is named.")
STATISTIC_OPTION(QUANTILES, "quantiles", CFG_CUSTOM, "Quantiles to estimate, such as `0.5, 0.99`.")
STATISTIC_OPTION(EXCEEDS, "exceeds", CFG_CUSTOM, "Estimates the chance of exceeding each of these.")
STATISTIC_OPTION(CDF, "cdf", CFG_BOOL, "Estimates the whole distribution.")
STATISTIC_OPTION(PRECISION, "precision", CFG_CUSTOM, "The half-width as a share of the estimate.")
STATISTIC_OPTION(ABS_PRECISION, "abs-precision", CFG_CUSTOM, "The half-width, such as `1ms`.")
STATISTIC_OPTION(CONFIDENCE, "confidence", CFG_CUSTOM, "The chance that all the intervals hold.")
STATISTIC_OPTION(BUDGET, "max-observations", CFG_CUSTOM, "The budget, over all replications.")
STATISTIC_OPTION(MINIMUM, "min-observations", CFG_CUSTOM, "No stop before so many values, or runs.")
STATISTIC_OPTION(BELOW, "below", CFG_CUSTOM, "Asks if each chance of exceeding is below this.")
STATISTIC_OPTION(EXTRAPOLATE, "extrapolate", CFG_CUSTOM, "Quantiles to read off a fitted tail.")
STATISTIC_OPTION(RESULT, "result", CFG_STRING, "A run's result: mean, max, last, each or all.")
STATISTIC_OPTION(CLASS, "class", CFG_STRING, "What the numbers are: values, level, span, amount.")
STATISTIC_OPTION(TIME_WEIGHTED, "time-weighted", CFG_BOOL, "Whether a value holds until the next.")
STATISTIC_OPTION(METRIC, "metric", CFG_STRING, "Pools the matching statistics under this name.")

double parse_number(const std::string& text, const std::string& unit)
{
    std::string given_unit;
    double number = cValue::parseQuantity(text.c_str(), given_unit);
    if (given_unit.empty())
        return number;
    if (unit.empty())
        throw cRuntimeError("it takes a number without a unit");
    if (unit == "b/s" || unit == "B/s") // OMNeT++ knows a rate of data only as bps.
        return cValue::convertUnit(number, given_unit.c_str(), "bps") / (unit == "B/s" ? 8 : 1);
    return cValue::convertUnit(number, given_unit.c_str(), unit.c_str());
}

class Reader {
public:
    explicit Reader(const std::string& path) : path_(path.c_str()) {}

    bool is_set(cConfigOption *option) const { return text(option) != nullptr; }
    bool flag(cConfigOption *option) const { return config_->getAsBool(path_, option); }
    std::string word(cConfigOption *option) const { return config_->getAsString(path_, option); }

    std::vector<double> numbers(cConfigOption *option, const std::string& unit = "") const
    {
        std::vector<double> parsed;
        try {
            for (const std::string& item : opp_splitandtrim(opp_nulltoempty(text(option)), ","))
                parsed.push_back(parse_number(item, unit));
        } catch (const std::exception& error) {
            refuse(option, error.what());
        }
        return parsed;
    }

    // Returns 0 if the option is unset, as a goal has it; so 0 cannot be set.
    double positive(cConfigOption *option, const std::string& unit = "") const
    {
        std::vector<double> parsed = numbers(option, unit);
        if (parsed.empty())
            return 0;
        if (parsed.size() > 1 || !(parsed[0] > 0))
            refuse(option, "it takes one number, greater than 0");
        return parsed[0];
    }

    uint64_t count(cConfigOption *option) const
    {
        double number = positive(option);
        if (number != std::floor(number) || number >= 0x1p63)
            refuse(option, "it takes a whole number below 2^63");
        return static_cast<uint64_t>(number);
    }

    int run_result(cConfigOption *option) const
    {
        static const std::map<std::string, int> results = {{"", 0},
                                                           {"mean", SIMSTOP_RUN_RESULT_MEAN},
                                                           {"max", SIMSTOP_RUN_RESULT_MAX},
                                                           {"last", SIMSTOP_RUN_RESULT_LAST},
                                                           {"each", SIMSTOP_RUN_RESULT_EACH},
                                                           {"all", SIMSTOP_RUN_RESULT_ALL}};
        auto found = results.find(word(option));
        if (found == results.end())
            refuse(option, "it takes mean, max, last, each or all");
        return found->second;
    }

    std::optional<Class> class_of(cConfigOption *option) const
    {
        if (!is_set(option))
            return std::nullopt;
        auto found = CLASS_NAMES.find(word(option));
        if (found == CLASS_NAMES.end())
            refuse(option, "it takes values, level, span or amount");
        return found->second;
    }

private:
    const char *text(cConfigOption *option) const
    {
        return config_->getPerObjectConfigValue(path_, option->getName());
    }

    [[noreturn]] void refuse(cConfigOption *option, const char *cause) const
    {
        throw cRuntimeError("%s = %s: %s", option->getName(), text(option), cause);
    }

    const char *path_;
    cConfiguration *config_ = getEnvir()->getConfig();
};

} // namespace

simstop_metric *metric_with_goal(simstop_run *run, const std::string& name, const std::string& path,
                                 const std::string& unit)
{
    Reader ini(path);
    std::vector<double> quantiles = ini.numbers(QUANTILES);
    std::vector<double> exceeds = ini.numbers(EXCEEDS, unit);
    std::vector<double> extrapolate = ini.numbers(EXTRAPOLATE);

    simstop_goal goal = SIMSTOP_GOAL_INIT;
    goal.mean = ini.flag(MEAN);
    goal.quantiles = quantiles.data();
    goal.quantile_count = quantiles.size();
    goal.exceeds = exceeds.data();
    goal.exceed_count = exceeds.size();
    goal.cdf = ini.flag(CDF);
    goal.precision = ini.positive(PRECISION);
    goal.abs_precision = ini.positive(ABS_PRECISION, unit);
    goal.confidence = ini.positive(CONFIDENCE);
    goal.max_observations = ini.count(BUDGET);
    goal.min_observations = ini.count(MINIMUM);
    goal.below = ini.positive(BELOW);
    goal.extrapolate = extrapolate.data();
    goal.extrapolate_count = extrapolate.size();
    goal.result = ini.run_result(RESULT);
    return simstop_get_metric_with_goal(run, name.c_str(), &goal);
}

std::string pooled_name(const std::string& path)
{
    return Reader(path).word(METRIC);
}

std::optional<Class> class_override(const std::string& path)
{
    return Reader(path).class_of(CLASS);
}

std::optional<bool> time_weighted_override(const std::string& path)
{
    Reader ini(path);
    return ini.is_set(TIME_WEIGHTED) ? std::optional(ini.flag(TIME_WEIGHTED)) : std::nullopt;
}

} // namespace simstop_omnetpp
