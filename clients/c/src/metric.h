/* Metrics, and the set of them that a run has. */
#ifndef SIMSTOP_METRIC_H
#define SIMSTOP_METRIC_H

#include "buffer.h"
#include "simstop.h"

/* The number of buffer slots that an observation fills. The first one decides. */
enum width { WIDTH_UNDECIDED = 0, WIDTH_PLAIN = 1, WIDTH_TIMED = 2 };

struct simstop_metric {
    const char *name; /* First, so that a pointer to a name can be the key of a search. */
    simstop_run *run;
    enum width width;
    double last_time;
    struct buffer buffer;

    /* Written under the run's lock. */
    simstop_metric *next; /* In order of creation. */
    uint64_t swept;       /* What the buffer had been given when the latest sweep began. */
};

struct metric_set {
    void *by_name; /* A tsearch tree. */
    simstop_metric *first;
    simstop_metric *last;
};

void simstop__free_metrics(struct metric_set *metrics);

#endif
