/* The hot path: check an observation and append it to its metric's buffer. */
#include "api/handles.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

/* What the parcel that ends a run of the model adds to the backlog, apart from its metrics. */
enum { BOUNDARY_CELLS = 64 };

/* Whether an observation needs no more than a check of its numbers and a store. It never holds for
 * a pool's member, whose own feed stays undecided; so the other metrics pay nothing for pools. */
static inline bool is_ready(const simstop_metric *metric, enum kind kind)
{
    return metric && metric->feed.kind == kind && metric->feed.buffer.room > 0 &&
           !is_stopped(&metric->run->mailbox);
}

/* The position of the next observation in the feed's sequence, counted from 1. */
static uint64_t position(const struct feed *feed)
{
    return buffer_written(&feed->buffer) / kind_width(feed->kind) + 1;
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

static bool hand_over_chunk(simstop_run *run, const struct feed *feed)
{
    if (!simstop__enter(run))
        return false;
    uint64_t waiting = buffer_written(&feed->buffer) - feed->pickup_end;
    size_t capacity = feed->buffer.newest->capacity;
    add_to_backlog(run, waiting < capacity ? (size_t)waiting : capacity);
    simstop__unlock(&run->mailbox);
    return !is_stopped(&run->mailbox);
}

/* Makes this thread the one writer of the metric's feed, until end_turn. Returns false if the
 * observation is to be discarded. */
static bool begin_turn(simstop_metric *metric)
{
    simstop_run *run = metric->run;
    if (run->settings.unmanaged || is_stopped(&run->mailbox))
        return false;
    return !metric->pool ||
           (simstop__may_lock(run) && pthread_mutex_lock(&metric->pool->turn) == 0);
}

static void end_turn(simstop_metric *metric)
{
    if (metric->pool)
        pthread_mutex_unlock(&metric->pool->turn);
}

static void refuse_kind(simstop_metric *metric, enum kind kind)
{
    static const char *const WORDS[] = {
        [KIND_PLAIN] = "a plain value (simstop_observe)",
        [KIND_WEIGHTED] = "a weighted value (simstop_observe_weighted)",
        [KIND_LEVEL] = "a level (simstop_observe_at)",
        [KIND_SPAN] = "a span (simstop_observe_span)",
        [KIND_AMOUNT] = "an amount (simstop_observe_amount)",
    };
    const struct feed *feed = feed_of(metric);
    simstop__refuse(metric, "value %" PRIu64 " is %s, but the first was %s; %s", position(feed),
                    WORDS[kind], WORDS[feed->kind],
                    metric->pool ? "pool only metrics of one kind" : "keep to one kind");
}

/* Makes room for an observation of this kind. Returns false if it is to be discarded. */
static bool make_ready(simstop_metric *metric, enum kind kind)
{
    struct feed *feed = feed_of(metric);
    if (is_stopped(&metric->run->mailbox))
        return false;
    if (feed->kind == KIND_UNDECIDED)
        feed->kind = kind;
    if (feed->kind != kind) {
        refuse_kind(metric, kind);
        return false;
    }
    if (feed->buffer.room > 0)
        return true;
    if (feed->buffer.newest && !hand_over_chunk(metric->run, feed))
        return false;
    if (simstop__buffer_extend(&feed->buffer))
        return true;
    simstop__raise_memory(metric->run);
    return false;
}

static void refuse_number(simstop_metric *metric, const char *role, double number)
{
    const char *spelling = isnan(number) ? "NaN" : number > 0 ? "infinity" : "-infinity";
    simstop__refuse(metric, "%s %" PRIu64 " is %s; observe only finite numbers", role,
                    position(feed_of(metric)), spelling);
}

/* ---- Plain values ---- */

static void append_values(simstop_metric *metric, const double *values, size_t count)
{
    if (metric->pool && metric->pool->longest_array < count)
        metric->pool->longest_array = count;
    struct buffer *buffer = &feed_of(metric)->buffer;
    while (count > 0 && make_ready(metric, KIND_PLAIN)) {
        size_t fitting = count < buffer->room ? count : buffer->room;
        size_t good = 0;
        while (good < fitting && isfinite(values[good]))
            good++;
        memcpy(buffer->vacant, values, good * sizeof *values);
        buffer_publish(buffer, good);
        if (good < fitting) {
            refuse_number(metric, "value", values[good]);
            return;
        }
        values += good;
        count -= good;
    }
}

int simstop_observe_many(simstop_metric *metric, const double *values, size_t count)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    if (count > 0 && begin_turn(metric)) {
        if (values)
            append_values(metric, values, count);
        else
            simstop__refuse(metric, "the array of values is NULL");
        end_turn(metric);
    }
    return simstop_error(metric->run);
}

/* The cases of simstop_observe that are rare, kept apart so that it needs no stack frame. */
__attribute__((noinline)) static int observe_slowly(simstop_metric *metric, double value)
{
    return simstop_observe_many(metric, &value, 1);
}

int simstop_observe(simstop_metric *metric, double value)
{
    if (!is_ready(metric, KIND_PLAIN) || !isfinite(value))
        return observe_slowly(metric, value);
    *metric->feed.buffer.vacant = value;
    buffer_publish(&metric->feed.buffer, 1);
    return SIMSTOP_OK;
}

/* ---- Values with a tag: a time or a weight ---- */

/* Appends the pair to a feed that has room. Returns false if one of its numbers is bad. */
static inline bool append_pair(struct feed *feed, enum kind kind, double tag, double value)
{
    double least = kind == KIND_WEIGHTED ? 0 : feed->last_time;
    if (!isfinite(value) || !isfinite(tag) || tag < least)
        return false;
    if (kind != KIND_WEIGHTED)
        feed->last_time = tag;
    feed->buffer.vacant[0] = tag;
    feed->buffer.vacant[1] = value;
    buffer_publish(&feed->buffer, 2);
    return true;
}

static void refuse_pair(simstop_metric *metric, double tag, double value)
{
    const struct feed *feed = feed_of(metric);
    bool weighted = feed->kind == KIND_WEIGHTED;
    if (!isfinite(value))
        refuse_number(metric, "value", value);
    else if (!isfinite(tag))
        refuse_number(metric, weighted ? "the weight of value" : "the time of value", tag);
    else if (weighted)
        simstop__refuse(metric,
                        "the weight of value %" PRIu64
                        " is %g; a likelihood ratio is never negative",
                        position(feed), tag);
    else
        simstop__refuse(metric,
                        "time runs backwards at value %" PRIu64
                        ", from %.17g to %.17g; times must never decrease%s",
                        position(feed), feed->last_time, tag,
                        metric->pool ? ", and a pool's members share one clock" : "");
}

__attribute__((noinline)) static int observe_pair_slowly(simstop_metric *metric, enum kind kind,
                                                         double tag, double value)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    if (begin_turn(metric)) {
        if (make_ready(metric, kind) && !append_pair(feed_of(metric), kind, tag, value))
            refuse_pair(metric, tag, value);
        end_turn(metric);
    }
    return simstop_error(metric->run);
}

static inline int observe_pair(simstop_metric *metric, enum kind kind, double tag, double value)
{
    if (is_ready(metric, kind) && append_pair(&metric->feed, kind, tag, value))
        return SIMSTOP_OK;
    return observe_pair_slowly(metric, kind, tag, value);
}

int simstop_observe_at(simstop_metric *metric, double time, double value)
{
    return observe_pair(metric, KIND_LEVEL, time, value);
}

int simstop_observe_span(simstop_metric *metric, double time, double value)
{
    return observe_pair(metric, KIND_SPAN, time, value);
}

int simstop_observe_amount(simstop_metric *metric, double time, double amount)
{
    return observe_pair(metric, KIND_AMOUNT, time, amount);
}

int simstop_observe_weighted(simstop_metric *metric, double value, double weight)
{
    return observe_pair(metric, KIND_WEIGHTED, weight, value);
}

/* ---- Runs of the model ---- */

/* Returns false if the run is stopped or unmanaged, or has failed over this time. */
static bool admit_end_time(simstop_run *run, double end_time)
{
    if (run->settings.unmanaged || is_stopped(&run->mailbox) || !simstop__enter(run))
        return false;
    const struct feed *ahead = run->mailbox.feeds.first;
    while (ahead && !(ahead->last_time > end_time))
        ahead = ahead->next;
    simstop__unlock(&run->mailbox);

    if (!isfinite(end_time))
        simstop__raise(run, SIMSTOP_ERROR_INPUT, "a run's end time must be a finite number");
    else if (ahead)
        simstop__raise(run, SIMSTOP_ERROR_INPUT,
                       "metric \"%s\": the run's end time, %.17g, is before its last value's "
                       "time, %.17g",
                       ahead->name, end_time, ahead->last_time);
    return isfinite(end_time) && !ahead;
}

/* NaN stands for no end time. */
static int end_run(simstop_run *run, double end_time)
{
    if (!run)
        return SIMSTOP_ERROR_SYSTEM;
    if (run->settings.unmanaged || is_stopped(&run->mailbox) || !simstop__enter(run))
        return simstop_error(run);
    bool added = simstop__add_boundary(&run->mailbox.feeds, end_time);
    if (added)
        add_to_backlog(run, BOUNDARY_CELLS + run->mailbox.feeds.count);
    simstop__unlock(&run->mailbox);
    return added ? simstop_error(run) : simstop__raise_memory(run);
}

int simstop_end_repetition(simstop_run *run)
{
    return end_run(run, NAN);
}

int simstop_end_repetition_at(simstop_run *run, double end_time)
{
    return run && !admit_end_time(run, end_time) ? simstop_error(run) : end_run(run, end_time);
}

int simstop_close_at(simstop_run *run, double end_time)
{
    if (run && admit_end_time(run, end_time)) {
        /* The courier reads these only once it has seen, under the lock, that the run closes. */
        run->mailbox.has_end_time = true;
        run->mailbox.end_time = end_time;
    }
    return simstop_close(run);
}
