// How a run is ended, and what to say of one that ended otherwise.
#ifndef SIMSTOP_OMNETPP_ENDINGS_H
#define SIMSTOP_OMNETPP_ENDINGS_H

#include <omnetpp.h>

namespace simstop_omnetpp {

// Ends the run after the present event, as a time limit would.
void end_after_event(const char *reason);

// The time at which a run must end, before the clock overflows.
omnetpp::simtime_t end_of_clock();

// Why the terminating run that has just ended is not whole; or "".
std::string why_cut_off(bool ended_by_plugin);

// What has just ended a steady-state run before the stop, and the remedy. The text has no
// figures that differ between replications, so that the report gives it once.
std::string why_ended_early();

// The text of the exception that is being handled.
std::string present_failure();

} // namespace simstop_omnetpp

#endif
