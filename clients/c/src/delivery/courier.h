/* The background thread. It decides when to sweep, when to reconnect and when to give up, and
 * serves the socket however long the simulator computes. */
#ifndef SIMSTOP_COURIER_H
#define SIMSTOP_COURIER_H

#include "basics/failure.h"
#include "simstop.h"

struct courier;

/* Returns NULL on failure. */
struct courier *simstop__start_courier(simstop_run *run, struct failure *failure);

/* Makes it look at the run's shared state now. */
void simstop__wake_courier(struct courier *courier);

/* Waits until it has said Goodbye for a closing run or has given up, and frees it. */
void simstop__join_courier(struct courier *courier);

#endif
