// What a statistic's numbers mean, by the rule in docs/omnetpp-filters.md.
#ifndef SIMSTOP_OMNETPP_CLASSES_H
#define SIMSTOP_OMNETPP_CLASSES_H

#include <map>
#include <set>
#include <string>

namespace simstop_omnetpp {

enum class Class { values, level, span, amount, running };

// The words of the option `simstop-class`.
inline const std::map<std::string, Class> CLASS_NAMES = {{"values", Class::values},
                                                         {"level", Class::level},
                                                         {"span", Class::span},
                                                         {"amount", Class::amount}};

// The keys of a @statistic, with commas between several values; or a cOutVector's attributes.
using Attributes = std::map<std::string, std::string>;

struct Inference {
    Class what = Class::values;
    bool is_guess = false;
    std::set<std::string> unknown_filters;
    std::string unit; // The declared one, unless a filter is known to give another.
};

// `mode` is the whole recording mode, such as `simstop` or `simstop(packetBytes)`.
Inference infer_class(const std::string& mode, Attributes attributes);

} // namespace simstop_omnetpp

#endif
