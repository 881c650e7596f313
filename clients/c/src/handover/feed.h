/* The part of a metric that the courier reads, and the list of them. */
#ifndef SIMSTOP_FEED_H
#define SIMSTOP_FEED_H

#include "handover/buffer.h"
#include "simstop/v1/simstop.pb-c.h"

/* What a metric's observations are. The first one decides. */
enum kind { KIND_UNDECIDED, KIND_PLAIN, KIND_WEIGHTED, KIND_LEVEL, KIND_SPAN, KIND_AMOUNT };

/* The number of buffer cells that an observation fills. */
static inline size_t kind_width(enum kind kind)
{
    return kind > KIND_PLAIN ? 2 : 1;
}

/* What the model says of a metric. Each part is NULL until it is set, and then never changes. */
struct description {
    Simstop__V1__Goal *goal;
    char *unit;
    char *wildcard;
};

struct feed {
    const char *name;
    enum kind kind;
    double last_time;
    struct buffer buffer;

    /* Written under the mailbox's lock. */
    size_t index;      /* In order of creation, */
    struct feed *next; /* as is this. */
    struct description description;
    bool has_news; /* It is new, or its description has grown, since the latest pickup began. */

    /* As they were when that pickup began. */
    uint64_t pickup_end; /* What the buffer had been given. */
    struct description pickup_description;
    bool pickup_has_news;
};

/* The end of a run of the model: what each feed's buffer had been given by then. */
struct boundary {
    struct boundary *next;
    double end_time; /* NaN if none was given. */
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

/* Frees what the feed holds, but for its name. */
void simstop__free_feed(struct feed *feed);

/* Ends a run of the model, so that times may begin anew. Returns false if memory is exhausted. */
bool simstop__add_boundary(struct feed_list *feeds, double end_time);

void simstop__free_boundaries(struct boundary *first);

#endif
