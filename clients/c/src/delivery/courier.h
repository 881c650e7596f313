/* The background thread. It decides when to pick up, when to reconnect and when to give up, and
 * serves the socket however long the simulator computes.
 *
 *   mailbox -> pickup -> window -> session -> rpc -> channel -> transport */
#ifndef SIMSTOP_COURIER_H
#define SIMSTOP_COURIER_H

#include "connection/settings.h"
#include "handover/mailbox.h"

struct courier;

/* Borrows the settings and the mailbox until it is joined. Returns NULL on failure. */
struct courier *simstop__start_courier(const struct settings *settings, struct mailbox *mailbox,
                                       struct failure *failure);

/* Makes it look at the mailbox now. */
void simstop__wake_courier(struct courier *courier);

/* Waits until it has said Goodbye for a closing mailbox or has given up, and frees it. */
void simstop__join_courier(struct courier *courier);

#endif
