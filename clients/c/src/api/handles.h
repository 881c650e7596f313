/* What the public handles hold, and how a public call enters a run or fails it.
 *
 * Names with two underscores are private to the library. They have the prefix so that they
 * cannot clash with a simulator's own when it links statically. */
#ifndef SIMSTOP_HANDLES_H
#define SIMSTOP_HANDLES_H

#include "connection/settings.h"
#include "delivery/courier.h"
#include "handover/mailbox.h"
#include "wire/answers.h"

struct simstop_metric {
    simstop_run *run;
    double last_time;
    struct feed feed;
};

struct simstop_run {
    struct mailbox mailbox;
    void *feeds_by_name; /* A tsearch tree, under the mailbox's lock. */

    /* Fixed once simstop_open has returned. */
    struct settings settings;
    unsigned fork_count;
    struct courier *courier;    /* NULL if the run is unmanaged or failed early. */
    simstop_metric placeholder; /* What simstop_get_metric returns when it fails. */

    struct answers answers; /* Belongs to the thread that asks the server. */
};

/* Returns a run of this process, with no settings or courier yet; NULL if memory is exhausted. */
simstop_run *simstop__new_run(void);

/* Takes the mailbox's lock for a public function. In a forked child, where the lock may be held
 * for ever, it fails the run instead and returns false. */
bool simstop__enter(simstop_run *run);

/* Without the lock: fail the run, unless it is unmanaged. These return the run's error. */
int simstop__raise(simstop_run *run, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int simstop__raise_memory(simstop_run *run);

#endif
