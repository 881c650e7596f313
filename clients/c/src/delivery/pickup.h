/* A pickup turns all that the feeds held at one moment into parcels.
 *
 * Since it ignores what comes later, a busy metric cannot starve a quiet one. It announces new
 * metrics, and those of which more has been said, before it sends any value, or the experiment
 * might stop without knowing of them.
 * Then it drains the feeds up to the end of each run in turn, and last of the rest. */
#ifndef SIMSTOP_PICKUP_H
#define SIMSTOP_PICKUP_H

#include "delivery/window.h"
#include "handover/feed.h"

struct pickup {
    struct feed *first; /* The oldest and newest feeds when the pickup began. */
    struct feed *last;
    struct feed *to_announce; /* Where each kind of pass goes on; NULL once it is done. */
    struct feed *to_drain;
    struct boundary *boundaries; /* Those still to come. Draining stops at the first. */
};

static inline bool pickup_is_done(const struct pickup *pickup)
{
    return !pickup->to_announce && !pickup->to_drain && !pickup->boundaries;
}

/* Needs the mailbox's lock, and the previous pickup to be done. */
void simstop__pickup_begin(struct pickup *pickup, struct feed_list *feeds);

/* Adds the next parcel, if there is one, to the window. Returns false if memory is exhausted. */
bool simstop__pickup_advance(struct pickup *pickup, struct window *window);

#endif
