/* The parcels that are not yet durable, kept in order for sending and for replay. */
#ifndef SIMSTOP_WINDOW_H
#define SIMSTOP_WINDOW_H

#include "simstop/v1/simstop.pb-c.h"

#include <stdbool.h>

/* One allocation of `bytes` holds this and all that the message points to, except what the feeds
 * keep: names and descriptions. */
struct parcel {
    struct parcel *next;
    size_t bytes;
    Simstop__V1__Batch message;
};

struct window {
    struct parcel *oldest;
    struct parcel *newest;
    struct parcel *unsent; /* The first that the current stream has yet to carry. */
    size_t bytes;
    uint64_t last_sequence;
};

bool simstop__window_is_full(const struct window *window);

/* Numbers the parcel and takes it over. */
void simstop__window_add(struct window *window, struct parcel *parcel);

/* Frees the parcels up to and including `sequence`. */
void simstop__window_release(struct window *window, uint64_t sequence);

/* Makes the parcels after `sequence` the unsent ones. */
void simstop__window_rewind(struct window *window, uint64_t sequence);

#endif
