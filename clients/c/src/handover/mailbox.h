/* All that the simulator's threads share with the courier, which is the background thread. */
#ifndef SIMSTOP_MAILBOX_H
#define SIMSTOP_MAILBOX_H

#include "basics/failure.h"
#include "handover/feed.h"
#include "handover/query.h"
#include "handover/warnings.h"

#include <pthread.h>
#include <stdatomic.h>

/* In buffer cells: the backlog that starts a pickup early, and that makes the simulator wait. */
enum { PICKUP_BACKLOG = 64 * 1024, MAX_BACKLOG = 256 * 1024 };

/* What the server's Welcome says. Until then, what the settings do. */
struct assignment {
    uint32_t seed;
    uint32_t replication;
    bool terminating;
    char **pools; /* Patterns, each a valid name. They point into the reply. */
    char **goal_patterns; /* Likewise. */
    size_t goal_pattern_count;
    size_t pool_count;
    ProtobufCMessage *reply;
};

struct mailbox {
    /* Written under the lock, read without. */
    atomic_bool stopped;
    atomic_int error_code; /* Publishes `error`. */
    struct failure error;

    struct assignment assignment; /* Fixed once `joined` or `stopped` is set. */

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t changed;

    /* From the simulator. */
    struct feed_list feeds;
    size_t backlog;          /* Cells filled, chunk by chunk, since the latest pickup began. */
    uint64_t flushes_wanted; /* Raised to ask for a pickup now. */
    struct query *query;     /* What a thread is waiting to have answered. */
    struct warnings warnings;
    bool closing;
    bool has_end_time; /* For the run of the model that the closing ends. */
    double end_time;

    /* From the courier. */
    bool joined;
    struct failure lost_server; /* Why it has given up, if it has. */
};

#define MAILBOX_INIT {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER}

static inline bool is_stopped(const struct mailbox *mailbox)
{
    return atomic_load_explicit(&mailbox->stopped, memory_order_acquire);
}

/* Returns "" if there is no error. */
const char *simstop__error_text(const struct mailbox *mailbox);

void simstop__lock(struct mailbox *mailbox);
void simstop__unlock(struct mailbox *mailbox);

/* With the lock held: wait for a change, announce one, and stop with an error or none. */
void simstop__wait(struct mailbox *mailbox);
void simstop__notify(struct mailbox *mailbox);
void simstop__stop(struct mailbox *mailbox, const struct failure *failure);

/* Stops without the lock and wakes nobody, for a process that has no courier. */
void simstop__mark_stopped(struct mailbox *mailbox, const struct failure *failure);

/* The feeds are not its to free. */
void simstop__mailbox_free(struct mailbox *mailbox);

#endif
