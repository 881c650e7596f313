/* A checkpoint's reply, and the public structs that point into it. Zeroed, it holds none. */
#ifndef SIMSTOP_RESULTS_H
#define SIMSTOP_RESULTS_H

#include "simstop.h"
#include "simstop/v1/simstop.pb-c.h"

struct results {
    Simstop__V1__CheckpointResponse *reply;
    simstop_result *by_metric; /* One for each of the report's metrics, as is the next. */
    simstop_extrapolation *extrapolations;
    simstop_estimate *estimates;
    const simstop_estimate **estimate_pointers;
    size_t estimate_count;
};

/* Takes the reply over, in place of the one before. Returns false if memory is exhausted. */
bool simstop__results_replace(struct results *results, Simstop__V1__CheckpointResponse *reply);

/* Returns NULL if the report has no such metric. */
const simstop_result *simstop__results_find(const struct results *results, const char *name);

void simstop__results_free(struct results *results);

#endif
