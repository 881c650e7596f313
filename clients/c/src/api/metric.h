/* What is done to all of a run's metrics at once. */
#ifndef SIMSTOP_METRIC_H
#define SIMSTOP_METRIC_H

#include "simstop.h"

/* With the mailbox's lock held: lets each metric's times begin anew. */
void simstop__restart_clocks(simstop_run *run);

void simstop__free_metrics(simstop_run *run);

#endif
