// The ini lines that attach simstop, and those without effect, of which OMNeT++ says nothing.
#ifndef SIMSTOP_OMNETPP_PATTERNS_H
#define SIMSTOP_OMNETPP_PATTERNS_H

#include <set>
#include <string>

namespace simstop_omnetpp {

// Whether the line for this full path asks for simstop, with no filter.
bool has_plain_mode(const std::string& path);

// Returns the pattern of that line if it has wildcards, and otherwise "".
std::string attaching_wildcard(const std::string& path);

// Returns what is wrong, or "". The sets have the full paths of all that goes to simstop, and of
// the network's cOutVectors.
std::string find_idle_line(const std::set<std::string>& attached,
                           const std::set<std::string>& vectors);

// Whether the ini file says that some statistics belong to modules that are created later.
bool expects_dynamic_modules();

} // namespace simstop_omnetpp

#endif
