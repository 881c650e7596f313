#include "delivery/pickup.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Far under what gRPC allows, so that the series which crosses the line does no harm; and a little
 * over two pickups' worth, so that those leave no sliver for a parcel of its own. */
enum { PARCEL_BYTES = 5 << 18, SERIES_OVERHEAD_BYTES = 32 };

/* What one parcel will hold: the feeds from the pass's cursor on, the last perhaps in part. */
struct cut {
    size_t series;
    size_t cells;
    struct feed *resume;
};

void simstop__pickup_begin(struct pickup *pickup, struct feed_list *feeds)
{
    pickup->to_announce = NULL;
    pickup->first = pickup->to_drain = feeds->first;
    pickup->last = feeds->last;
    pickup->boundaries = feeds->first_boundary;
    feeds->first_boundary = NULL;
    for (struct feed *feed = feeds->first; feed; feed = feed->next) {
        feed->pickup_end = buffer_written(&feed->buffer);
        feed->pickup_description = feed->description;
        feed->pickup_has_news = feed->has_news;
        if (feed->has_news && !pickup->to_announce)
            pickup->to_announce = feed;
        feed->has_news = false;
    }
}

/* Never reads the last feed's link, which another thread may be writing. */
static struct feed *successor(const struct pickup *pickup, const struct feed *feed)
{
    return feed == pickup->last ? NULL : feed->next;
}

static size_t cells_due(const struct pickup *pickup, const struct feed *feed)
{
    const struct boundary *boundary = pickup->boundaries;
    if (pickup->to_announce || (boundary && feed->index >= boundary->feed_count))
        return 0;
    uint64_t end = boundary ? boundary->written[feed->index] : feed->pickup_end;
    return (size_t)(end - feed->buffer.taken);
}

static bool needs_series(const struct pickup *pickup, const struct feed *feed)
{
    return pickup->to_announce ? feed->pickup_has_news : cells_due(pickup, feed) > 0;
}

static size_t description_bytes(const struct description *description)
{
    return (description->goal ? simstop__v1__goal__get_packed_size(description->goal) : 0) +
           (description->unit ? strlen(description->unit) : 0) +
           (description->wildcard ? strlen(description->wildcard) : 0);
}

static struct cut plan_cut(const struct pickup *pickup, struct feed *first)
{
    struct cut cut = {.resume = first};
    for (size_t bytes = 0; cut.resume && bytes < PARCEL_BYTES;) {
        struct feed *feed = cut.resume;
        if (needs_series(pickup, feed)) {
            size_t due = cells_due(pickup, feed);
            size_t pairs = (PARCEL_BYTES - bytes) / (2 * sizeof(double)) + 1;
            size_t room = 2 * pairs; /* So that no pair parts. */
            cut.series++;
            cut.cells += due < room ? due : room;
            if (due > room)
                break;
            bytes += SERIES_OVERHEAD_BYTES + strlen(feed->name) + due * sizeof(double);
            if (pickup->to_announce)
                bytes += description_bytes(&feed->pickup_description);
        }
        cut.resume = successor(pickup, feed);
    }
    return cut;
}

static void describe(Simstop__V1__Series *series, const struct description *description)
{
    series->goal = description->goal;
    if (description->unit)
        series->unit = description->unit;
    if (description->wildcard)
        series->wildcard = description->wildcard;
}

static void fill_series(Simstop__V1__Series *series, struct feed *feed, double *values,
                        size_t cells)
{
    size_t count = cells / kind_width(feed->kind);
    double *tags = feed->kind == KIND_PLAIN ? NULL : values + count;
    simstop__buffer_take(&feed->buffer, count, values, tags);

    if (feed->kind == KIND_SPAN) {
        series->span_values = values;
        series->n_span_values = count;
    } else if (feed->kind == KIND_AMOUNT) {
        series->amounts = values;
        series->n_amounts = count;
    } else {
        series->values = values;
        series->n_values = count;
    }
    if (feed->kind == KIND_WEIGHTED) {
        series->weights = tags;
        series->n_weights = count;
    } else if (tags) {
        series->times = tags;
        series->n_times = count;
    }
}

static struct parcel *make_parcel(const struct pickup *pickup, struct feed *feed, struct cut cut)
{
    size_t bytes = sizeof(struct parcel) + cut.cells * sizeof(double) +
                   cut.series * (sizeof(Simstop__V1__Series) + sizeof(Simstop__V1__Series *));
    struct parcel *parcel = malloc(bytes);
    if (!parcel)
        return NULL;
    double *storage = (double *)(parcel + 1);
    Simstop__V1__Series *series = (Simstop__V1__Series *)(storage + cut.cells);
    parcel->bytes = bytes;
    simstop__v1__batch__init(&parcel->message);
    parcel->message.series = (Simstop__V1__Series **)(series + cut.series);

    for (; parcel->message.n_series < cut.series; feed = successor(pickup, feed)) {
        if (!needs_series(pickup, feed))
            continue;
        size_t due = cells_due(pickup, feed);
        size_t cells = due < cut.cells ? due : cut.cells;
        simstop__v1__series__init(series);
        series->metric = (char *)feed->name;
        if (pickup->to_announce)
            describe(series, &feed->pickup_description);
        else
            fill_series(series, feed, storage, cells);
        parcel->message.series[parcel->message.n_series++] = series++;
        storage += cells;
        cut.cells -= cells;
    }
    return parcel;
}

bool simstop__pickup_advance(struct pickup *pickup, struct window *window)
{
    struct feed **cursor = pickup->to_announce ? &pickup->to_announce : &pickup->to_drain;
    struct cut cut = plan_cut(pickup, *cursor);
    bool ends_run = !pickup->to_announce && pickup->boundaries && !cut.resume;
    if (cut.series > 0 || ends_run) {
        struct parcel *parcel = make_parcel(pickup, *cursor, cut);
        if (!parcel)
            return false;
        parcel->message.ends_repetition = ends_run;
        if (ends_run && !isnan(pickup->boundaries->end_time)) {
            parcel->message.ending_case = SIMSTOP__V1__BATCH__ENDING_END_TIME;
            parcel->message.end_time = pickup->boundaries->end_time;
        }
        simstop__window_add(window, parcel);
    }
    *cursor = cut.resume;
    if (ends_run) {
        struct boundary *passed = pickup->boundaries;
        pickup->boundaries = passed->next;
        pickup->to_drain = pickup->first;
        free(passed);
    }
    return true;
}
