/* Metrics, and the set of them that a run has. */
#ifndef SIMSTOP_METRIC_H
#define SIMSTOP_METRIC_H

#include "handover/buffer.h"
#include "wire/goal.h"
#include "simstop.h"

/* What comes with each value. The first observation decides. */
enum form { FORM_UNDECIDED, FORM_PLAIN, FORM_TIMED, FORM_WEIGHTED };

/* The number of buffer slots that an observation fills. */
static inline size_t form_width(enum form form)
{
    return form == FORM_TIMED || form == FORM_WEIGHTED ? 2 : 1;
}

struct simstop_metric {
    const char *name; /* First, so that a pointer to a name can be the key of a search. */
    simstop_run *run;
    enum form form;
    double last_time;
    struct buffer buffer;

    /* Written under the run's lock. */
    size_t index;            /* In order of creation, */
    simstop_metric *next;    /* as is this. */
    Simstop__V1__Goal *goal; /* NULL if it has none of its own. */
    uint64_t swept;          /* What the buffer had been given when the latest sweep began. */
};

/* The end of a repetition: what each metric's buffer had been given by then. */
struct boundary {
    struct boundary *next;
    size_t metric_count;
    uint64_t written[];
};

struct metric_set {
    void *by_name; /* A tsearch tree. */
    simstop_metric *first;
    simstop_metric *last;
    size_t count;
    struct boundary *first_boundary; /* Those that no sweep has taken over yet. */
    struct boundary *last_boundary;
};

/* Notes the end of a repetition, and restarts the clocks. Returns false if memory is exhausted. */
bool simstop__add_boundary(struct metric_set *metrics);

void simstop__free_boundaries(struct boundary *first);
void simstop__free_metrics(struct metric_set *metrics);

#endif
