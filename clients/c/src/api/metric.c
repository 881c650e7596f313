#include "api/metric.h"

#include "api/run.h"
#include "basics/text.h"

#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_BYTES = 1000 };

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Returns NULL if memory is exhausted. */
static simstop_metric *add(simstop_run *run, const char *name)
{
    struct metric_set *metrics = &run->metrics;
    simstop_metric *metric = calloc(1, sizeof *metric + strlen(name) + 1);
    if (!metric)
        return NULL;
    metric->name = strcpy((char *)(metric + 1), name);
    metric->run = run;
    metric->last_time = -INFINITY;
    if (!tsearch(metric, &metrics->by_name, compare_names)) {
        free(metric);
        return NULL;
    }
    if (metrics->last)
        metrics->last->next = metric;
    else
        metrics->first = metric;
    metrics->last = metric;
    metric->index = metrics->count++;
    return metric;
}

/* A new metric takes the goal over. */
static simstop_metric *find_or_add(simstop_run *run, const char *name, Simstop__V1__Goal **goal,
                                   struct failure *failure)
{
    void **found = tfind(&name, &run->metrics.by_name, compare_names);
    simstop_metric *metric = found ? *found : add(run, name);
    if (!metric) {
        simstop__fail_memory(failure);
    } else if (!found) {
        metric->goal = *goal;
        *goal = NULL;
    } else if (*goal && !(metric->goal && simstop__goals_are_equal(metric->goal, *goal))) {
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
        simstop__unlock(run);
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

bool simstop__add_boundary(struct metric_set *metrics)
{
    struct boundary *boundary = malloc(sizeof *boundary + metrics->count * sizeof(uint64_t));
    if (!boundary)
        return false;
    boundary->next = NULL;
    boundary->metric_count = metrics->count;
    for (simstop_metric *metric = metrics->first; metric; metric = metric->next) {
        boundary->written[metric->index] = buffer_written(&metric->buffer);
        metric->last_time = -INFINITY;
    }
    if (metrics->first_boundary)
        metrics->last_boundary->next = boundary;
    else
        metrics->first_boundary = boundary;
    metrics->last_boundary = boundary;
    return true;
}

void simstop__free_boundaries(struct boundary *first)
{
    for (struct boundary *next; first; first = next) {
        next = first->next;
        free(first);
    }
}

void simstop__free_metrics(struct metric_set *metrics)
{
    simstop__free_boundaries(metrics->first_boundary);
    while (metrics->first) {
        simstop_metric *metric = metrics->first;
        metrics->first = metric->next;
        tdelete(metric, &metrics->by_name, compare_names);
        simstop__buffer_free(&metric->buffer);
        free(metric->goal);
        free(metric);
    }
}
