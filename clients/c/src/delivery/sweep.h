/* A sweep turns all that the metrics held at one moment into batches.
 *
 * Since it ignores what comes later, a busy metric cannot starve a quiet one. It announces new
 * metrics before it sends any value, or the experiment might stop without knowing of them.
 * Then it drains the metrics up to the end of each repetition in turn, and last of the rest. */
#ifndef SIMSTOP_SWEEP_H
#define SIMSTOP_SWEEP_H

#include "api/metric.h"
#include "delivery/window.h"

struct sweep {
    simstop_metric *first;       /* The oldest and newest metrics when the sweep began. */
    simstop_metric *last;
    simstop_metric *to_announce; /* Where each kind of pass goes on; NULL once it is done. */
    simstop_metric *to_drain;
    struct boundary *boundaries; /* Those still to come. Draining stops at the first. */
};

static inline bool sweep_is_done(const struct sweep *sweep)
{
    return !sweep->to_announce && !sweep->to_drain && !sweep->boundaries;
}

/* Needs the run's lock, and the previous sweep to be done. */
void simstop__sweep_begin(struct sweep *sweep, struct metric_set *metrics);

/* Adds the next batch, if there is one, to the window. Returns false if memory is exhausted. */
bool simstop__sweep_advance(struct sweep *sweep, struct window *window);

#endif
