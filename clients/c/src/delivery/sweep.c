#include "delivery/sweep.h"

#include <stdlib.h>
#include <string.h>

/* Far under what gRPC allows, so that the series which crosses the line does no harm; and a little
 * over two sweeps' worth, so that those leave no sliver for a message of its own. */
enum { BATCH_BYTES = 5 << 18, SERIES_OVERHEAD_BYTES = 32 };

/* What one batch will hold: the metrics from the pass's cursor on, the last perhaps in part. */
struct cut {
    size_t series;
    size_t slots;
    simstop_metric *resume;
};

void simstop__sweep_begin(struct sweep *sweep, struct metric_set *metrics)
{
    sweep->to_announce = sweep->last ? sweep->last->next : metrics->first;
    sweep->first = sweep->to_drain = metrics->first;
    sweep->last = metrics->last;
    sweep->boundaries = metrics->first_boundary;
    metrics->first_boundary = NULL;
    for (simstop_metric *metric = metrics->first; metric; metric = metric->next)
        metric->swept = buffer_written(&metric->buffer);
}

/* Never reads the last metric's link, which another thread may be writing. */
static simstop_metric *successor(const struct sweep *sweep, const simstop_metric *metric)
{
    return metric == sweep->last ? NULL : metric->next;
}

static size_t slots_due(const struct sweep *sweep, const simstop_metric *metric)
{
    const struct boundary *boundary = sweep->boundaries;
    if (sweep->to_announce || (boundary && metric->index >= boundary->metric_count))
        return 0;
    uint64_t end = boundary ? boundary->written[metric->index] : metric->swept;
    return (size_t)(end - metric->buffer.taken);
}

static Simstop__V1__Goal *goal_due(const struct sweep *sweep, const simstop_metric *metric)
{
    return sweep->to_announce ? metric->goal : NULL;
}

static bool needs_series(const struct sweep *sweep, const simstop_metric *metric)
{
    return sweep->to_announce || slots_due(sweep, metric) > 0;
}

static struct cut plan_cut(const struct sweep *sweep, simstop_metric *first)
{
    struct cut cut = {.resume = first};
    for (size_t bytes = 0; cut.resume && bytes < BATCH_BYTES;) {
        simstop_metric *metric = cut.resume;
        if (needs_series(sweep, metric)) {
            size_t due = slots_due(sweep, metric);
            size_t room = ((BATCH_BYTES - bytes) / (2 * sizeof(double)) + 1) * 2; /* Whole pairs. */
            cut.series++;
            cut.slots += due < room ? due : room;
            if (due > room)
                break;
            bytes += SERIES_OVERHEAD_BYTES + strlen(metric->name) + due * sizeof(double);
            if (goal_due(sweep, metric))
                bytes += simstop__v1__goal__get_packed_size(metric->goal);
        }
        cut.resume = successor(sweep, metric);
    }
    return cut;
}

static void fill_series(Simstop__V1__Series *series, simstop_metric *metric, double *storage,
                        size_t slots)
{
    simstop__v1__series__init(series);
    series->metric = (char *)metric->name;
    if (slots == 0)
        return;
    series->values = storage;
    series->n_values = slots / form_width(metric->form);
    double *tags = metric->form == FORM_PLAIN ? NULL : storage + series->n_values;
    if (metric->form == FORM_TIMED) {
        series->times = tags;
        series->n_times = series->n_values;
    } else if (metric->form == FORM_WEIGHTED) {
        series->weights = tags;
        series->n_weights = series->n_values;
    }
    simstop__buffer_take(&metric->buffer, series->n_values, series->values, tags);
}

static struct batch *make_batch(const struct sweep *sweep, simstop_metric *metric, struct cut cut)
{
    size_t bytes = sizeof(struct batch) + cut.slots * sizeof(double) +
                   cut.series * (sizeof(Simstop__V1__Series) + sizeof(Simstop__V1__Series *));
    struct batch *batch = malloc(bytes);
    if (!batch)
        return NULL;
    double *storage = (double *)(batch + 1);
    Simstop__V1__Series *series = (Simstop__V1__Series *)(storage + cut.slots);
    batch->bytes = bytes;
    simstop__v1__batch__init(&batch->message);
    batch->message.series = (Simstop__V1__Series **)(series + cut.series);

    for (; batch->message.n_series < cut.series; metric = successor(sweep, metric)) {
        if (!needs_series(sweep, metric))
            continue;
        size_t due = slots_due(sweep, metric);
        size_t slots = due < cut.slots ? due : cut.slots;
        fill_series(series, metric, storage, slots);
        series->goal = goal_due(sweep, metric);
        batch->message.series[batch->message.n_series++] = series++;
        storage += slots;
        cut.slots -= slots;
    }
    return batch;
}

bool simstop__sweep_advance(struct sweep *sweep, struct window *window)
{
    simstop_metric **cursor = sweep->to_announce ? &sweep->to_announce : &sweep->to_drain;
    struct cut cut = plan_cut(sweep, *cursor);
    bool ends_repetition = !sweep->to_announce && sweep->boundaries && !cut.resume;
    if (cut.series > 0 || ends_repetition) {
        struct batch *batch = make_batch(sweep, *cursor, cut);
        if (!batch)
            return false;
        batch->message.ends_repetition = ends_repetition;
        simstop__window_add(window, batch);
    }
    *cursor = cut.resume;
    if (ends_repetition) {
        struct boundary *passed = sweep->boundaries;
        sweep->boundaries = passed->next;
        sweep->to_drain = sweep->first;
        free(passed);
    }
    return true;
}
