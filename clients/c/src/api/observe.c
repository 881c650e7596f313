/* The hot path: check an observation and append it to its metric's buffer. */
#include "api/run.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* What a repetition's batch adds to the backlog, in slots, apart from its metrics. */
enum { REPETITION_SLOTS = 64 };

/* Whether an observation needs no more than a check of its numbers and a store. */
static inline bool is_ready(const simstop_metric *metric, enum form form)
{
    return metric && metric->form == form && metric->buffer.room > 0 && !is_stopped(metric->run);
}

/* The position of the next observation in the metric's sequence, counted from 1. */
static uint64_t position(const simstop_metric *metric)
{
    return buffer_written(&metric->buffer) / form_width(metric->form) + 1;
}

/* With the lock held: adds to the backlog, and waits while the courier is too far behind. The
 * wait has no deadline of its own: the courier's timeout stops the run. */
static void add_to_backlog(simstop_run *run, size_t slots)
{
    bool was_small = run->backlog < SWEEP_BACKLOG;
    run->backlog += slots;
    if (was_small && run->backlog >= SWEEP_BACKLOG)
        simstop__wake_courier(run->courier);
    while (run->backlog >= MAX_BACKLOG && !is_stopped(run))
        simstop__wait(run);
}

static bool hand_over_chunk(simstop_metric *metric)
{
    simstop_run *run = metric->run;
    if (!simstop__enter(run))
        return false;
    uint64_t unswept = buffer_written(&metric->buffer) - metric->swept;
    size_t capacity = metric->buffer.newest->capacity;
    add_to_backlog(run, unswept < capacity ? (size_t)unswept : capacity);
    simstop__unlock(run);
    return !is_stopped(run);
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
    const char *oddity = form == FORM_PLAIN ? WORDS[metric->form].absent : WORDS[form].present;
    simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                   "metric \"%s\": value %" PRIu64 " has %s, unlike those before it; use only %s "
                   "on this metric",
                   metric->name, position(metric), oddity, WORDS[metric->form].function);
}

/* Does all that is_ready asks for. Returns false if the observation is to be discarded. */
static bool make_ready(simstop_metric *metric, enum form form)
{
    simstop_run *run = metric->run;
    if (run->settings.unmanaged || is_stopped(run))
        return false;
    if (metric->form == FORM_UNDECIDED)
        metric->form = form;
    if (metric->form != form) {
        refuse_form(metric, form);
        return false;
    }
    if (metric->buffer.room > 0)
        return true;
    if (metric->buffer.newest && !hand_over_chunk(metric))
        return false;
    if (simstop__buffer_extend(&metric->buffer))
        return true;
    simstop__raise_memory(run);
    return false;
}

static int refuse_number(simstop_metric *metric, const char *role, double number)
{
    const char *spelling = isnan(number) ? "NaN" : number > 0 ? "infinity" : "-infinity";
    return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                          "metric \"%s\": %s %" PRIu64 " is %s; observe only finite numbers",
                          metric->name, role, position(metric), spelling);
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
    *metric->buffer.vacant = value;
    buffer_publish(&metric->buffer, 1);
    return SIMSTOP_OK;
}

int simstop_observe_many(simstop_metric *metric, const double *values, size_t count)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    while (count > 0 && make_ready(metric, FORM_PLAIN)) {
        if (!values)
            return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                                  "metric \"%s\": the array of values is NULL", metric->name);
        size_t fitting = count < metric->buffer.room ? count : metric->buffer.room;
        size_t good = 0;
        while (good < fitting && isfinite(values[good]))
            good++;
        memcpy(metric->buffer.vacant, values, good * sizeof *values);
        buffer_publish(&metric->buffer, good);
        if (good < fitting)
            return refuse_number(metric, "value", values[good]);
        values += good;
        count -= good;
    }
    return simstop_error(metric->run);
}

static int append_pair(simstop_metric *metric, double tag, double value)
{
    metric->buffer.vacant[0] = tag;
    metric->buffer.vacant[1] = value;
    buffer_publish(&metric->buffer, 2);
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
                              metric->name, position(metric), metric->last_time, time);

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
                              metric->name, position(metric), weight);
    return append_pair(metric, weight, value);
}

int simstop_end_repetition(simstop_run *run)
{
    if (!run)
        return SIMSTOP_ERROR_SYSTEM;
    if (run->settings.unmanaged || is_stopped(run) || !simstop__enter(run))
        return simstop_error(run);
    bool added = simstop__add_boundary(&run->metrics);
    if (added)
        add_to_backlog(run, REPETITION_SLOTS + run->metrics.count);
    simstop__unlock(run);
    return added ? simstop_error(run) : simstop__raise_memory(run);
}
