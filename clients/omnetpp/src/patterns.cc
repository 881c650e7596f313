#include "patterns.h"

#include "runs.h"

#include <algorithm>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

Register_PerRunConfigOption(DYNAMIC_MODULES, "simstop-dynamic-modules", CFG_BOOL, "false",
                            "Lets simstop's lines name modules that are created during the run.")

constexpr const char *MODES = "result-recording-modes";
constexpr size_t MOST_NAMES_LISTED = 20;

using Paths = std::set<std::string>;

bool matches_any(const std::string& pattern, const Paths& paths)
{
    cPatternMatcher matcher(pattern.c_str(), true, true, true);
    return std::any_of(paths.begin(), paths.end(),
                       [&](const std::string& path) { return matcher.matches(path.c_str()); });
}

bool adds_simstop(const std::string& modes)
{
    for (const std::string& mode : opp_splitandtrim(modes, ","))
        if (mode.find("simstop") != std::string::npos && mode[0] != '-')
            return true;
    return false;
}

bool is_plain(const std::string& modes)
{
    std::vector<std::string> all = opp_splitandtrim(modes, ",");
    return std::any_of(all.begin(), all.end(),
                       [](auto& mode) { return mode == "simstop" || mode == "+simstop"; });
}

Paths declared_statistics()
{
    Paths paths;
    for (cComponent *component : all_components())
        for (const char *name : component->getProperties()->getIndicesFor("statistic"))
            paths.insert(component->getFullPath() + "." + name);
    return paths;
}

std::string last_part(const std::string& path)
{
    return path.substr(path.rfind('.') + 1);
}

// The share of their pairs of letters that two names have in common.
double likeness(const std::string& name, const std::string& wanted)
{
    std::string one = opp_strlower(name.c_str()), other = opp_strlower(wanted.c_str());
    double shared = 0;
    for (size_t i = 0; i + 1 < other.size(); i++)
        shared += one.find(other.substr(i, 2)) != one.npos;
    return shared / static_cast<double>(one.size() + other.size());
}

// INET has hundreds, so if not all fit, those that look most like `wanted` come first.
std::string listed_names(const Paths& paths, const std::string& wanted)
{
    std::set<std::string> names;
    for (const std::string& path : paths)
        names.insert(last_part(path));
    std::vector<std::string> listed(names.begin(), names.end());
    if (listed.size() > MOST_NAMES_LISTED) {
        std::stable_sort(listed.begin(), listed.end(), [&](auto& one, auto& other) {
            return likeness(one, wanted) > likeness(other, wanted);
        });
        listed.resize(MOST_NAMES_LISTED);
        listed.push_back("and more");
    }
    return listed.empty() ? "none" : opp_join(listed, ", ");
}

std::string advice(Paths paths, const std::string& wanted)
{
    paths.merge(declared_statistics());
    auto namesake = std::find_if(paths.begin(), paths.end(),
                                 [&](auto& path) { return last_part(path) == wanted; });
    std::string text = namesake == paths.end() ? "The network has " + listed_names(paths, wanted)
                                               : "One of that name is " + *namesake;
    if (!expects_dynamic_modules())
        text += ". For those that are created later, set simstop-dynamic-modules = true";
    return text;
}

std::string check_line(const std::string& key, const std::string& value, const Paths& attached,
                       const Paths& vectors)
{
    std::string pattern = key.substr(0, key.rfind('.')), option = last_part(key);
    bool attaches = option == MODES && adds_simstop(value);
    bool configures = opp_stringbeginswith(option.c_str(), "simstop-");
    if (!(attaches || configures) || matches_any(pattern, attached))
        return "";
    bool matches_statistic = matches_any(pattern, declared_statistics());
    if (!matches_statistic && !matches_any(pattern, vectors))
        return "The line " + key + " matches no statistic or vector. " +
               advice(vectors, last_part(pattern));
    if (!attaches)
        return ""; // A goal in [General] may serve other configurations.
    if (!matches_statistic && !is_plain(value))
        return "The line " + key + " matches a cOutVector, which takes no filter. Write +simstop";
    return "The line " + key + " has no effect: an earlier result-recording-modes line " +
           "matches first, or statistic-recording is false. Move it up, or turn that on";
}

} // namespace

bool has_plain_mode(const std::string& path)
{
    return is_plain(getEnvir()->getConfig()->getAsString(path.c_str(), cConfigOption::get(MODES)));
}

std::string attaching_wildcard(const std::string& path)
{
    auto& line = getEnvir()->getConfig()->getPerObjectConfigEntry(path.c_str(), MODES);
    std::string pattern = opp_substringbeforelast(opp_nulltoempty(line.getKey()), ".");
    return cPatternMatcher::containsWildcards(pattern.c_str()) ? pattern : "";
}

std::string find_idle_line(const Paths& attached, const Paths& vectors)
{
    auto pairs = getEnvir()->getConfigEx()->getKeyValuePairs();
    std::set<std::string> seen; // The same key in a later section is overridden on purpose.
    for (size_t i = 0; i < pairs.size(); i += 2) {
        std::string key = pairs[i];
        if (key.find('.') == std::string::npos || !seen.insert(key).second)
            continue;
        if (std::string fault = check_line(key, pairs[i + 1], attached, vectors); !fault.empty())
            return fault;
    }
    if (attached.empty())
        return "No statistic goes to simstop. Add **.NAME.result-recording-modes = +simstop to "
               "the ini file. " + advice(vectors, "");
    return "";
}

bool expects_dynamic_modules()
{
    return getEnvir()->getConfig()->getAsBool(DYNAMIC_MODULES);
}

} // namespace simstop_omnetpp
