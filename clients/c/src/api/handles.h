/* What the public handles hold, and how a public call enters a run or fails it.
 *
 * Names with two underscores are private to the library. They have the prefix so that they
 * cannot clash with a simulator's own when it links statically. */
#ifndef SIMSTOP_HANDLES_H
#define SIMSTOP_HANDLES_H

#include "api/pool.h"
#include "connection/settings.h"
#include "delivery/courier.h"
#include "handover/mailbox.h"
#include "wire/answers.h"

struct simstop_metric {
    const char *name;  /* First, so that a pointer to a name can be the key of a search. */
    simstop_run *run;  /* Near the start of the feed, since each observation reads both. */
    struct feed feed;  /* Unused by a pool's member. */
    struct pool *pool; /* NULL if it is in none. */
};

/* Where the metric's observations go. */
static inline struct feed *feed_of(simstop_metric *metric)
{
    return metric->pool ? &metric->pool->feed : &metric->feed;
}

struct simstop_run {
    struct mailbox mailbox;

    /* Under the mailbox's lock. */
    void *metrics_by_name; /* A tsearch tree. */
    struct pool *pools;

    /* Fixed once simstop_open has returned. */
    struct settings settings;
    unsigned fork_count;
    struct courier *courier;    /* NULL if the run is unmanaged or failed early. */
    simstop_metric placeholder; /* What simstop_get_metric returns when it fails. */

    struct answers answers; /* Belongs to the thread that asks the server. */
};

/* Returns a run of this process, with no settings or courier yet; NULL if memory is exhausted. */
simstop_run *simstop__new_run(void);

/* In a forked child, where any lock may be held for ever, this fails the run and returns false. */
bool simstop__may_lock(simstop_run *run);

/* Takes the mailbox's lock for a public function, if it may. */
bool simstop__enter(simstop_run *run);

/* Without the lock: fail the run, unless it is unmanaged. These return the run's error. */
int simstop__raise(simstop_run *run, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int simstop__raise_memory(simstop_run *run);

/* The same for bad input to a metric. The text begins with its name, and its pool's. */
int simstop__refuse(const simstop_metric *metric, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
