#include "api/pool.h"

#include "basics/text.h"

#include <stdio.h>
#include <stdlib.h>

/* The values within which each member should be heard: half of the shortest experiment. */
enum { LONGEST_ROUND = 2048 };

const char *simstop__pool_pattern(const struct assignment *assignment, const char *name)
{
    for (size_t i = 0; i < assignment->pool_count; i++)
        if (simstop__matches(assignment->pools[i], name))
            return assignment->pools[i];
    return NULL;
}

struct pool *simstop__find_pool(struct pool *pools, const char *pattern)
{
    while (pools && pools->feed.name != pattern)
        pools = pools->next;
    return pools;
}

struct pool *simstop__add_pool(struct pool **pools, const char *pattern)
{
    struct pool *pool = malloc(sizeof *pool);
    if (!pool)
        return NULL;
    *pool = (struct pool){.feed.name = pattern, .turn = PTHREAD_MUTEX_INITIALIZER, .next = *pools};
    return *pools = pool;
}

bool simstop__warn_of_long_turns(const struct pool *pools, struct warnings *warnings)
{
    for (const struct pool *pool = pools; pool; pool = pool->next) {
        if (pool->longest_array == 0 ||
            (pool->members - 1) * (pool->longest_array - 1) < LONGEST_ROUND)
            continue;
        char text[MAX_NAME_BYTES + 200];
        snprintf(text, sizeof text,
                 "The members of --pool '%s' gave their values in long arrays, one after another, "
                 "so the result may rest on some of them only. Observe in the order of the "
                 "model's time.",
                 pool->feed.name);
        if (!simstop__add_warning(warnings, text))
            return false;
    }
    return true;
}

void simstop__free_pools(struct pool *pools)
{
    for (struct pool *next; pools; pools = next) {
        next = pools->next;
        simstop__free_feed(&pools->feed);
        pthread_mutex_destroy(&pools->turn);
        free(pools);
    }
}
