#include "api/metric.h"

#include "api/handles.h"
#include "basics/text.h"
#include "wire/goal.h"

#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_BYTES = 1000 };

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static simstop_metric *owner(struct feed *feed)
{
    return (simstop_metric *)((char *)feed - offsetof(simstop_metric, feed));
}

/* Returns NULL if memory is exhausted. */
static simstop_metric *add(simstop_run *run, const char *name)
{
    simstop_metric *metric = calloc(1, sizeof *metric + strlen(name) + 1);
    if (!metric)
        return NULL;
    metric->feed.name = strcpy((char *)(metric + 1), name);
    metric->run = run;
    metric->last_time = -INFINITY;
    if (!tsearch(&metric->feed, &run->feeds_by_name, compare_names)) {
        free(metric);
        return NULL;
    }
    simstop__add_feed(&run->mailbox.feeds, &metric->feed);
    return metric;
}

/* A new metric takes the goal over. */
static simstop_metric *find_or_add(simstop_run *run, const char *name, Simstop__V1__Goal **goal,
                                   struct failure *failure)
{
    void **found = tfind(&name, &run->feeds_by_name, compare_names);
    simstop_metric *metric = found ? owner(*found) : add(run, name);
    if (!metric) {
        simstop__fail_memory(failure);
    } else if (!found) {
        metric->feed.goal = *goal;
        *goal = NULL;
    } else if (*goal &&
               !(metric->feed.goal && simstop__goals_are_equal(metric->feed.goal, *goal))) {
        simstop__fail(failure, SIMSTOP_ERROR_INPUT,
                      "metric \"%s\" already has another goal; give it in the first call", name);
    }
    return metric;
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
        metric = find_or_add(run, name, &copy, &failure);
        simstop__unlock(&run->mailbox);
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

void simstop__restart_clocks(simstop_run *run)
{
    for (struct feed *feed = run->mailbox.feeds.first; feed; feed = feed->next)
        owner(feed)->last_time = -INFINITY;
}

void simstop__free_metrics(simstop_run *run)
{
    for (struct feed *feed = run->mailbox.feeds.first, *next; feed; feed = next) {
        next = feed->next;
        tdelete(feed, &run->feeds_by_name, compare_names);
        simstop__buffer_free(&feed->buffer);
        free(feed->goal);
        free(owner(feed));
    }
}
