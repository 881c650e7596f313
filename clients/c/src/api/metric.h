/* What is done to all of a run's metrics at once. */
#ifndef SIMSTOP_METRIC_H
#define SIMSTOP_METRIC_H

#include "simstop.h"

void simstop__free_metrics(simstop_run *run);

#endif
