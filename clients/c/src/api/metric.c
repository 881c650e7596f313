#include "api/metric.h"

#include "api/handles.h"
#include "basics/text.h"
#include "wire/goal.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Takes the goal over. */
static void start_feed(simstop_run *run, struct feed *feed, Simstop__V1__Goal **goal)
{
    feed->description.goal = *goal;
    *goal = NULL;
    simstop__add_feed(&run->mailbox.feeds, feed);
}

/* Returns NULL if memory is exhausted. The goal is taken over if it starts a feed. */
static simstop_metric *add(simstop_run *run, const char *name, Simstop__V1__Goal **goal)
{
    const char *pattern = simstop__pool_pattern(&run->mailbox.assignment, name);
    struct pool *pool = pattern ? simstop__find_pool(run->pools, pattern) : NULL;
    if (pattern && !pool) {
        pool = simstop__add_pool(&run->pools, pattern);
        if (!pool)
            return NULL;
        start_feed(run, &pool->feed, goal);
    }

    simstop_metric *metric = calloc(1, sizeof *metric + strlen(name) + 1);
    if (!metric)
        return NULL;
    metric->name = metric->feed.name = strcpy((char *)(metric + 1), name);
    metric->run = run;
    metric->pool = pool;
    if (!tsearch(metric, &run->metrics_by_name, compare_names)) {
        free(metric);
        return NULL;
    }
    if (pool)
        pool->members++;
    else
        start_feed(run, &metric->feed, goal);
    return metric;
}

/* A feed's goal is settled when it starts, so this needs no lock. */
static void check_goal(simstop_metric *metric, const Simstop__V1__Goal *goal)
{
    const Simstop__V1__Goal *settled = feed_of(metric)->description.goal;
    if (settled && simstop__goals_are_equal(settled, goal))
        return;
    if (metric->pool)
        simstop__refuse(metric, "its goal differs from that of the pool's first member; give all "
                                "the same goal, or pool fewer metrics");
    else
        simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                       "metric \"%s\" already has another goal; give it in the first call",
                       metric->name);
}

simstop_metric *simstop_get_metric_with_goal(simstop_run *run, const char *name,
                                             const simstop_goal *goal)
{
    if (!run)
        return NULL;
    if (!simstop__is_name(name, MAX_NAME_BYTES)) {
        simstop__raise(run, SIMSTOP_ERROR_INPUT,
                       "a metric's name must be 1 to %d bytes of UTF-8, not \"%.100s\"",
                       MAX_NAME_BYTES, name ? name : "");
        return &run->placeholder;
    }
    struct failure failure = {0};
    Simstop__V1__Goal *copy = simstop__copy_goal(goal, name, &failure);
    simstop_metric *metric = NULL;
    if (!failure.code && simstop__enter(run)) {
        void **found = tfind(&name, &run->metrics_by_name, compare_names);
        metric = found ? *found : add(run, name, &copy);
        simstop__unlock(&run->mailbox);
        if (!metric)
            simstop__fail_memory(&failure);
        else if (copy)
            check_goal(metric, copy);
    }
    free(copy);
    if (failure.code)
        simstop__raise(run, failure.code, "%s", failure.text);
    return metric ? metric : &run->placeholder;
}

simstop_metric *simstop_get_metric(simstop_run *run, const char *name)
{
    return simstop_get_metric_with_goal(run, name, NULL);
}

void simstop__free_metrics(simstop_run *run)
{
    while (run->metrics_by_name) {
        simstop_metric *metric = *(simstop_metric **)run->metrics_by_name;
        tdelete(metric, &run->metrics_by_name, compare_names);
        simstop__free_feed(&metric->feed);
        free(metric);
    }
    simstop__free_pools(run->pools);
}
