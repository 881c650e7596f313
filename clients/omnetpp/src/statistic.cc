#include "statistic.h"

#include "options.h"

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

std::optional<Class> overruled_class(const std::string& path, Class inferred)
{
    if (std::optional<Class> given = class_override(path))
        return given;
    std::optional<bool> weighted = time_weighted_override(path);
    if (!weighted || inferred == Class::running)
        return std::nullopt;
    return !*weighted ? Class::values : inferred == Class::span ? Class::span : Class::level;
}

std::string class_line(const Statistic& statistic)
{
    return "**." + statistic.name + ".simstop-class";
}

// Without the module, so that all the matches of a wildcard come to one warning.
std::vector<std::string> doubts_about(const Statistic& statistic, const Inference& inference)
{
    const std::string& name = statistic.name;
    const std::string line = class_line(statistic);
    std::vector<std::string> doubts;
    for (const std::string& filter : inference.unknown_filters)
        doubts.push_back(name + " passes through the filter " + filter + ", which simstop does " +
                         "not know. If that gives a running average or total, the interval is " +
                         "false. Otherwise set " + line + " to values, level, span or amount.");

    const Attributes& attributes = statistic.attributes;
    bool declares_nothing = !attributes.count("interpolationmode") &&
                            !attributes.count("timeWeighted");
    bool may_be_level = !attributes.count("timeWeighted") && attributes.count("enum");
    if (inference.is_guess && inference.what == Class::level)
        doubts.push_back(name + " was taken for a level, and weighted by time, since it is drawn " +
                         "as sample-hold. Set " + line + " to level if a value holds until the " +
                         "next, and otherwise to values.");
    else if (inference.what == Class::values &&
             (inference.is_guess || may_be_level || (statistic.is_vector && declares_nothing)))
        doubts.push_back("Each value of " + name + " counts once, since the model does not say " +
                         "otherwise. Set " + line + " to level if a value holds until the next, " +
                         "as a queue's length does, and otherwise to values.");
    return doubts;
}

std::string per_second(const std::string& unit)
{
    return (unit.empty() ? "1" : unit) + "/s";
}

} // namespace

Statistic::Statistic(cComponent& owner, const char *its_name, const opp_string_map& its_attributes)
    : module(owner.getFullPath()), component_id(owner.getId()), name(its_name), local_name(name)
{
    for (const auto& [key, value] : its_attributes)
        attributes[key.c_str()] = value.c_str();
}

bool Statistic::is_unfiltered(const char *signal) const
{
    auto source = attributes.find("source");
    return mode == "simstop" && (source == attributes.end() ? name : source->second) == signal;
}

Meaning meaning_of(const Statistic& statistic)
{
    Inference inference = infer_class(statistic.mode, statistic.attributes);
    if (std::optional<Class> given = overruled_class(statistic.path(), inference.what))
        return {*given, given == Class::amount ? per_second(inference.unit) : inference.unit, {}};
    if (inference.what == Class::running)
        throw cRuntimeError("%s is a running total, average or extreme, or is made of spans that "
                            "were thinned or mixed, so its values only seem to converge. Attach "
                            "simstop to a @statistic on the signal itself. If it does go up and "
                            "down, as a queue's length does, set %s = level",
                            statistic.name.c_str(), class_line(statistic).c_str());
    // Only values can be pooled, so the user's wish to do that outweighs a guess.
    if (inference.is_guess && !pooled_name(statistic.path()).empty())
        inference.what = Class::values;
    return {inference.what, inference.unit, doubts_about(statistic, inference)};
}

} // namespace simstop_omnetpp
