// The ini file's options for one statistic. Each function takes the statistic's full path.
#ifndef SIMSTOP_OMNETPP_OPTIONS_H
#define SIMSTOP_OMNETPP_OPTIONS_H

#include "classes.h"

#include <simstop.h>

#include <optional>
#include <string>

namespace simstop_omnetpp {

// Returns the metric called `name`, with the statistic's goal. Quantities are converted to `unit`.
simstop_metric *metric_with_goal(simstop_run *run, const std::string& name, const std::string& path,
                                 const std::string& unit);

// Returns the metric that the statistic shares with others, or "".
std::string pooled_name(const std::string& path);

std::optional<Class> class_override(const std::string& path);
std::optional<bool> time_weighted_override(const std::string& path);

} // namespace simstop_omnetpp

#endif
