/* The state that the simulator's threads share with the courier, the run's background thread.
 *
 *   observe -> buffer -> sweep -> window -> session -> rpc -> channel -> transport
 *   (simulator)          (courier ........................................)
 *
 * Names with two underscores are private to the library. They have the prefix so that they
 * cannot clash with a simulator's own when it links statically. */
#ifndef SIMSTOP_RUN_H
#define SIMSTOP_RUN_H

#include "delivery/courier.h"
#include "basics/failure.h"
#include "api/metric.h"
#include "api/query.h"
#include "connection/settings.h"

#include <pthread.h>
#include <stdatomic.h>

/* In buffer slots: the backlog that starts a sweep early, and that makes the simulator wait. */
enum { SWEEP_BACKLOG = 64 * 1024, MAX_BACKLOG = 256 * 1024 };

struct simstop_run {
    /* Written under the lock, read without. */
    atomic_bool stopped;
    atomic_int error_code; /* Publishes `error`. */
    struct failure error;

    /* Fixed once simstop_open has returned. */
    struct settings settings;
    uint32_t seed;
    uint32_t replication;
    bool terminating;
    unsigned fork_count;
    struct courier *courier;    /* NULL if the run is unmanaged or failed early. */
    simstop_metric placeholder; /* What simstop_get_metric returns when it fails. */

    struct answers answers; /* Belongs to the thread that asks the server. */

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t changed;
    struct metric_set metrics;
    size_t backlog;          /* Slots filled, chunk by chunk, since the latest sweep began. */
    uint64_t flushes_wanted; /* Raised to ask for a sweep now. */
    struct query *query;     /* What a thread is waiting to have answered. */
    bool joined;
    bool closing;
    struct failure lost_server; /* Why the courier has given up, if it has. */
};

static inline bool is_stopped(const simstop_run *run)
{
    return atomic_load_explicit(&run->stopped, memory_order_acquire);
}

/* Takes the lock for a public function. In a forked child, where the lock may be held for ever,
 * it fails the run instead and returns false. */
bool simstop__enter(simstop_run *run);
void simstop__lock(simstop_run *run);
void simstop__unlock(simstop_run *run);

/* With the lock held: wait for a change, announce one, and stop the run with an error or none. */
void simstop__wait(simstop_run *run);
void simstop__notify(simstop_run *run);
void simstop__stop(simstop_run *run, const struct failure *failure);

/* Without the lock: fail the run, unless it is unmanaged. These return the run's error. */
int simstop__raise(simstop_run *run, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int simstop__raise_memory(simstop_run *run);

#endif
