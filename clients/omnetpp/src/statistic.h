// A @statistic or a cOutVector that goes to simstop, and how its numbers are to be taken.
#ifndef SIMSTOP_OMNETPP_STATISTIC_H
#define SIMSTOP_OMNETPP_STATISTIC_H

#include "classes.h"

#include <omnetpp.h>

#include <vector>

namespace simstop_omnetpp {

struct Statistic {
    Statistic(omnetpp::cComponent& owner, const char *its_name,
              const omnetpp::opp_string_map& its_attributes);

    std::string module;
    int component_id;
    std::string name;       // As the ini file knows it.
    std::string local_name; // With a demux label or a filter, as in `flow1:delay`.
    std::string mode = "simstop";
    Attributes attributes;
    bool is_vector = false;
    omnetpp::simtime_t since = omnetpp::simTime(); // When it began to listen.

    std::string path() const { return module + "." + name; }
    bool is_unfiltered(const char *signal) const;
};

struct Meaning {
    Class what;
    std::string unit;                // Of the mean.
    std::vector<std::string> doubts; // For the report.
};

// Goes by the ini file, and otherwise by the model. Throws for running averages and totals.
Meaning meaning_of(const Statistic& statistic);

} // namespace simstop_omnetpp

#endif
