/* The part of a metric that the courier reads, and the list of them. */
#ifndef SIMSTOP_FEED_H
#define SIMSTOP_FEED_H

#include "handover/buffer.h"
#include "simstop/v1/simstop.pb-c.h"

/* What comes with each value. The first observation decides. */
enum form { FORM_UNDECIDED, FORM_PLAIN, FORM_TIMED, FORM_WEIGHTED };

/* The number of buffer cells that an observation fills. */
static inline size_t form_width(enum form form)
{
    return form == FORM_TIMED || form == FORM_WEIGHTED ? 2 : 1;
}

struct feed {
    const char *name; /* First, so that a pointer to a name can be the key of a search. */
    enum form form;
    struct buffer buffer;

    /* Written under the mailbox's lock. */
    size_t index;            /* In order of creation, */
    struct feed *next;       /* as is this. */
    Simstop__V1__Goal *goal; /* NULL if it has none of its own. */
    uint64_t pickup_end;     /* What the buffer had been given when the latest pickup began. */
};

/* The end of a run of the model: what each feed's buffer had been given by then. */
struct boundary {
    struct boundary *next;
    size_t feed_count;
    uint64_t written[];
};

struct feed_list {
    struct feed *first;
    struct feed *last;
    size_t count;
    struct boundary *first_boundary; /* Those that no pickup has taken over yet. */
    struct boundary *last_boundary;
};

/* The feed stays the caller's, to free after the courier has ended. */
void simstop__add_feed(struct feed_list *feeds, struct feed *feed);

/* Returns false if memory is exhausted. */
bool simstop__add_boundary(struct feed_list *feeds);

void simstop__free_boundaries(struct boundary *first);

#endif
