#include "api/pool.h"

#include "basics/text.h"

#include <stdlib.h>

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

void simstop__free_pools(struct pool *pools)
{
    for (struct pool *next; pools; pools = next) {
        next = pools->next;
        simstop__free_feed(&pools->feed);
        pthread_mutex_destroy(&pools->turn);
        free(pools);
    }
}
