/* The hot path: check an observation and append it to its metric's buffer. */
#include "api/handles.h"
#include "api/metric.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* What the parcel that ends a run of the model adds to the backlog, apart from its metrics. */
enum { BOUNDARY_CELLS = 64 };

/* Whether an observation needs no more than a check of its numbers and a store. */
static inline bool is_ready(const simstop_metric *metric, enum form form)
{
    return metric && metric->feed.form == form && metric->feed.buffer.room > 0 &&
           !is_stopped(&metric->run->mailbox);
}

/* The position of the next observation in the metric's sequence, counted from 1. */
static uint64_t position(const simstop_metric *metric)
{
    return buffer_written(&metric->feed.buffer) / form_width(metric->feed.form) + 1;
}

/* With the lock held: adds to the backlog, and waits while the courier is too far behind. The
 * wait has no deadline of its own: the courier's timeout stops the run. */
static void add_to_backlog(simstop_run *run, size_t cells)
{
    struct mailbox *mailbox = &run->mailbox;
    bool was_small = mailbox->backlog < PICKUP_BACKLOG;
    mailbox->backlog += cells;
    if (was_small && mailbox->backlog >= PICKUP_BACKLOG)
        simstop__wake_courier(run->courier);
    while (mailbox->backlog >= MAX_BACKLOG && !is_stopped(mailbox))
        simstop__wait(mailbox);
}

static bool hand_over_chunk(simstop_metric *metric)
{
    simstop_run *run = metric->run;
    if (!simstop__enter(run))
        return false;
    uint64_t waiting = buffer_written(&metric->feed.buffer) - metric->feed.pickup_end;
    size_t capacity = metric->feed.buffer.newest->capacity;
    add_to_backlog(run, waiting < capacity ? (size_t)waiting : capacity);
    simstop__unlock(&run->mailbox);
    return !is_stopped(&run->mailbox);
}

static void refuse_form(simstop_metric *metric, enum form form)
{
    static const struct {
        const char *present, *absent, *function;
    } WORDS[] = {
        [FORM_PLAIN] = {.function = "simstop_observe"},
        [FORM_TIMED] = {"a time", "no time", "simstop_observe_at"},
        [FORM_WEIGHTED] = {"a weight", "no weight", "simstop_observe_weighted"},
    };
    enum form settled = metric->feed.form;
    const char *oddity = form == FORM_PLAIN ? WORDS[settled].absent : WORDS[form].present;
    simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                   "metric \"%s\": value %" PRIu64 " has %s, unlike those before it; use only %s "
                   "on this metric",
                   metric->feed.name, position(metric), oddity, WORDS[settled].function);
}

/* Does all that is_ready asks for. Returns false if the observation is to be discarded. */
static bool make_ready(simstop_metric *metric, enum form form)
{
    simstop_run *run = metric->run;
    if (run->settings.unmanaged || is_stopped(&run->mailbox))
        return false;
    if (metric->feed.form == FORM_UNDECIDED)
        metric->feed.form = form;
    if (metric->feed.form != form) {
        refuse_form(metric, form);
        return false;
    }
    if (metric->feed.buffer.room > 0)
        return true;
    if (metric->feed.buffer.newest && !hand_over_chunk(metric))
        return false;
    if (simstop__buffer_extend(&metric->feed.buffer))
        return true;
    simstop__raise_memory(run);
    return false;
}

static int refuse_number(simstop_metric *metric, const char *role, double number)
{
    const char *spelling = isnan(number) ? "NaN" : number > 0 ? "infinity" : "-infinity";
    return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                          "metric \"%s\": %s %" PRIu64 " is %s; observe only finite numbers",
                          metric->feed.name, role, position(metric), spelling);
}

/* The cases of simstop_observe that are rare, kept apart so that it needs no stack frame. */
__attribute__((noinline)) static int observe_slowly(simstop_metric *metric, double value)
{
    return simstop_observe_many(metric, &value, 1);
}

int simstop_observe(simstop_metric *metric, double value)
{
    if (!is_ready(metric, FORM_PLAIN) || !isfinite(value))
        return observe_slowly(metric, value);
    *metric->feed.buffer.vacant = value;
    buffer_publish(&metric->feed.buffer, 1);
    return SIMSTOP_OK;
}

int simstop_observe_many(simstop_metric *metric, const double *values, size_t count)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    while (count > 0 && make_ready(metric, FORM_PLAIN)) {
        if (!values)
            return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                                  "metric \"%s\": the array of values is NULL", metric->feed.name);
        size_t fitting = count < metric->feed.buffer.room ? count : metric->feed.buffer.room;
        size_t good = 0;
        while (good < fitting && isfinite(values[good]))
            good++;
        memcpy(metric->feed.buffer.vacant, values, good * sizeof *values);
        buffer_publish(&metric->feed.buffer, good);
        if (good < fitting)
            return refuse_number(metric, "value", values[good]);
        values += good;
        count -= good;
    }
    return simstop_error(metric->run);
}

static int append_pair(simstop_metric *metric, double tag, double value)
{
    metric->feed.buffer.vacant[0] = tag;
    metric->feed.buffer.vacant[1] = value;
    buffer_publish(&metric->feed.buffer, 2);
    return SIMSTOP_OK;
}

int simstop_observe_at(simstop_metric *metric, double time, double value)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    if (!is_ready(metric, FORM_TIMED) && !make_ready(metric, FORM_TIMED))
        return simstop_error(metric->run);
    if (!isfinite(value))
        return refuse_number(metric, "value", value);
    if (!isfinite(time))
        return refuse_number(metric, "the time of value", time);
    if (time < metric->last_time)
        return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                              "metric \"%s\": time runs backwards at value %" PRIu64
                              ", from %.17g to %.17g; times must never decrease",
                              metric->feed.name, position(metric), metric->last_time, time);

    metric->last_time = time;
    return append_pair(metric, time, value);
}

int simstop_observe_weighted(simstop_metric *metric, double value, double weight)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    if (!is_ready(metric, FORM_WEIGHTED) && !make_ready(metric, FORM_WEIGHTED))
        return simstop_error(metric->run);
    if (!isfinite(value))
        return refuse_number(metric, "value", value);
    if (!isfinite(weight))
        return refuse_number(metric, "the weight of value", weight);
    if (weight < 0)
        return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                              "metric \"%s\": the weight of value %" PRIu64
                              " is %g; a likelihood ratio is never negative",
                              metric->feed.name, position(metric), weight);
    return append_pair(metric, weight, value);
}

int simstop_end_repetition(simstop_run *run)
{
    if (!run)
        return SIMSTOP_ERROR_SYSTEM;
    if (run->settings.unmanaged || is_stopped(&run->mailbox) || !simstop__enter(run))
        return simstop_error(run);
    bool added = simstop__add_boundary(&run->mailbox.feeds);
    if (added) {
        simstop__restart_clocks(run);
        add_to_backlog(run, BOUNDARY_CELLS + run->mailbox.feeds.count);
    }
    simstop__unlock(&run->mailbox);
    return added ? simstop_error(run) : simstop__raise_memory(run);
}
