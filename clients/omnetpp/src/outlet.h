// The way of a metric's timed values to the server, on which they can wait while it is idle.
#ifndef SIMSTOP_OMNETPP_OUTLET_H
#define SIMSTOP_OMNETPP_OUTLET_H

#include "classes.h"

#include <simstop.h>

namespace simstop_omnetpp {

// The server takes long to find a metric constant, but does not wait for a wildcard's match that
// is silent. So an outlet can hold back a level that has not changed, and spans or amounts of 0.
class Outlet {
public:
    Outlet(simstop_metric *handle, Class what) : handle_(handle), what_(what) {}

    void send(double time, double value);

    // Before the first value.
    void hold_while_idle() { holding_ = true; }

    // Makes up for what was held back, and holds no more.
    void release();

    bool has_held_values() const { return holding_ && held_; }
    bool has_sent() const { return has_sent_; }

private:
    struct Point {
        double time = 0, value = 0;
    };

    bool is_idle_until(Point next);
    void pass(Point point);

    simstop_metric *handle_;
    Class what_;
    bool holding_ = false;
    bool has_sent_ = false;
    unsigned held_ = 0;
    Point first_, last_; // Of those held.
};

} // namespace simstop_omnetpp

#endif
