// Attaches the model's cOutVectors, by the same ini line as its statistics.
#ifndef SIMSTOP_OMNETPP_VECTORS_H
#define SIMSTOP_OMNETPP_VECTORS_H

#include <set>
#include <string>

namespace simstop_omnetpp {

// Before each run's network is set up.
void intercept_vectors();

// A vector makes itself known with its first value. This attaches those that have had none yet.
void attach_waiting_vectors();

// The full paths of the present run's vectors so far, whether attached or not.
const std::set<std::string>& vector_paths();

} // namespace simstop_omnetpp

#endif
