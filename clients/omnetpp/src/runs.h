// OMNeT++'s runs and their configuration. Only this part reaches into its environment.
#ifndef SIMSTOP_OMNETPP_RUNS_H
#define SIMSTOP_OMNETPP_RUNS_H

#include <omnetpp.h>

#include <cstdint>
#include <string>

namespace simstop_omnetpp {

// Throws unless this process is to make, without a GUI, runs of one and the same model.
void require_plain_runs();

// Undoes the next function, whose settings would otherwise carry over to the next run.
void restore_configuration();

// Sets the run's ${seedset}, and puts the replication's number into the names of its files.
void configure_replication(uint32_t replication, uint32_t seed_set, bool without_vectors);

// Sets only the run's ${seedset}.
void configure_replay(uint32_t seed_set);

// While muted, scalars and histograms are dropped.
void mute_scalars(bool muted);

struct VectorOutput {
    omnetpp::cIOutputVectorManager *manager; // The environment deletes the one that it has.
    bool is_on;                              // The option record-vector-results, since 6.2.
};

VectorOutput vector_output();
void set_vector_output(VectorOutput output);

std::vector<omnetpp::cComponent *> all_components();

// Returns the limit on real or CPU time, or the signal, that has ended the run; or "".
std::string interruption();

} // namespace simstop_omnetpp

#endif
