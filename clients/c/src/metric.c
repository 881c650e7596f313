#include "metric.h"

#include "run.h"
#include "text.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NAME_BYTES = 1000 };

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* Returns NULL if memory is exhausted. */
static simstop_metric *find_or_add(simstop_run *run, const char *name)
{
    struct metric_set *metrics = &run->metrics;
    void **found = tfind(&name, &metrics->by_name, compare_names);
    if (found)
        return *found;

    simstop_metric *metric = calloc(1, sizeof *metric + strlen(name) + 1);
    if (!metric)
        return NULL;
    metric->name = strcpy((char *)(metric + 1), name);
    metric->run = run;
    if (!tsearch(metric, &metrics->by_name, compare_names)) {
        free(metric);
        return NULL;
    }
    if (metrics->last)
        metrics->last->next = metric;
    else
        metrics->first = metric;
    metrics->last = metric;
    return metric;
}

simstop_metric *simstop_get_metric(simstop_run *run, const char *name)
{
    if (!run)
        return NULL;
    if (!simstop__is_name(name, MAX_NAME_BYTES)) {
        simstop__raise(run, SIMSTOP_ERROR_INPUT,
                       "a metric's name must be 1 to %d bytes of UTF-8, not \"%.100s\"",
                       MAX_NAME_BYTES, name ? name : "");
        return &run->placeholder;
    }
    if (!simstop__enter(run))
        return &run->placeholder;
    simstop_metric *metric = find_or_add(run, name);
    simstop__unlock(run);
    if (!metric)
        simstop__raise_memory(run);
    return metric ? metric : &run->placeholder;
}

void simstop__free_metrics(struct metric_set *metrics)
{
    while (metrics->first) {
        simstop_metric *metric = metrics->first;
        metrics->first = metric->next;
        tdelete(metric, &metrics->by_name, compare_names);
        simstop__buffer_free(&metric->buffer);
        free(metric);
    }
}
