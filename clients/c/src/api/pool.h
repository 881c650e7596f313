/* A pool: the one feed of all the metrics whose names match a pattern of the experiment's. */
#ifndef SIMSTOP_POOL_H
#define SIMSTOP_POOL_H

#include "handover/mailbox.h"

struct pool {
    struct feed feed;
    /* A buffer takes one writer, and members may be fed by different threads. Whoever holds this
     * may take the mailbox's lock, but not the other way round. */
    pthread_mutex_t turn;
    size_t longest_array; /* That a member has observed at once. Under `turn`. */
    size_t members;
    struct pool *next;
};

/* Returns the first of the experiment's patterns that `name` matches, or NULL. */
const char *simstop__pool_pattern(const struct assignment *assignment, const char *name);

/* Returns the pool of a pattern that simstop__pool_pattern gave, or NULL if it has none yet. */
struct pool *simstop__find_pool(struct pool *pools, const char *pattern);

/* Returns NULL if memory is exhausted. The caller adds the feed to the mailbox. */
struct pool *simstop__add_pool(struct pool **pools, const char *pattern);

/* Warns of each pool that the experiment may have judged before it had heard every member.
 * Returns false if memory is exhausted. */
bool simstop__warn_of_long_turns(const struct pool *pools, struct warnings *warnings);

void simstop__free_pools(struct pool *pools);

#endif
