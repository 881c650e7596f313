#include "api/metric.h"

#include "api/handles.h"
#include "basics/text.h"
#include "wire/goal.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_UNIT_BYTES = 40 };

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
    metric->feed.name = strcpy((char *)(metric + 1), name);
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
                       metric->feed.name);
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

const char *simstop_metric_name(const simstop_metric *metric)
{
    if (!metric)
        return "";
    return metric->pool ? metric->pool->feed.name : metric->feed.name;
}

/* Sets a text of the metric's description, unless it has one. Returns the text that then holds;
 * NULL if none was given, or on failure. */
static const char *settle(simstop_metric *metric, char **part, const char *text, const char *role,
                          size_t max_bytes)
{
    if (!text || !*text)
        return NULL;
    if (!simstop__is_name(text, max_bytes)) {
        simstop__refuse(metric, "a %s must be up to %zu bytes of UTF-8, not \"%.100s\"", role,
                        max_bytes, text);
        return NULL;
    }
    simstop_run *run = metric->run;
    if (metric == &run->placeholder || !simstop__enter(run))
        return NULL;
    if (!*part) {
        *part = strdup(text);
        feed_of(metric)->has_news = true;
    }
    const char *settled = *part;
    simstop__unlock(&run->mailbox);
    if (!settled)
        simstop__raise_memory(run);
    return settled;
}

int simstop_set_unit(simstop_metric *metric, const char *unit)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    const char *settled =
        settle(metric, &feed_of(metric)->description.unit, unit, "unit", MAX_UNIT_BYTES);
    if (settled && strcmp(settled, unit) != 0)
        return simstop__refuse(metric, "the unit \"%s\" differs from \"%s\", given before; %s",
                               unit, settled,
                               metric->pool ? "pool only metrics of one unit" : "keep to one unit");
    return simstop_error(metric->run);
}

int simstop_set_wildcard(simstop_metric *metric, const char *pattern)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    settle(metric, &feed_of(metric)->description.wildcard, pattern, "wildcard", MAX_NAME_BYTES);
    return simstop_error(metric->run);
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
