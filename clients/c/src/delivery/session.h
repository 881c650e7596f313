/* The engine's side of the simstop protocol: what to send next, and what a reply means.
 * A session outlives its connections. It has no clock; the courier decides when to give up. */
#ifndef SIMSTOP_SESSION_H
#define SIMSTOP_SESSION_H

#include "connection/rpc.h"
#include "delivery/window.h"
#include "handover/mailbox.h"

enum { ENGINE_ID_BYTES = 16 };

struct session {
    const struct settings *settings;
    struct mailbox *mailbox;
    char engine_id[2 * ENGINE_ID_BYTES + 1];
    struct window window;
    struct rpc observe;
    struct rpc unary;
    ProtobufCMessage *unary_reply; /* Held until the call's status confirms it. */
    uint64_t awaited;              /* The parcel that the checkpoint under way must make durable. */
    bool fell_short;               /* Its reply says that it has not. */

    bool joined;   /* Some stream has had a Welcome. */
    bool welcomed; /* This one has. */
    bool decided;  /* The verdict is stop, so parcels no longer matter. */
    bool finished; /* The server has confirmed the Goodbye. */

    uint64_t received; /* Falls back if the server restarts and loses what was not durable. */
    uint64_t durable;
    uint64_t most_received;
};

bool simstop__session_init(struct session *session, const struct settings *settings,
                           struct mailbox *mailbox, struct channel *channel,
                           struct failure *failure);

/* Says Hello on a channel that has just been opened. */
void simstop__session_greet(struct session *session);

/* Sends the next parcel if the stream can take it, or with none left and `leaving`, the Goodbye. */
void simstop__session_send(struct session *session, bool leaving);

/* Makes a query's call, once the server has received parcel `after`. Returns whether it did. */
bool simstop__session_ask(struct session *session, const struct query *query, uint64_t after);

/* Deals with the calls that have ended. A checkpoint that fell short leaves its query to be asked
 * again. Returns what has broken the connection, or NULL. */
const struct failure *simstop__session_review(struct session *session);

/* Whether the call that broke the connection ended with the server's own words. */
bool simstop__session_has_excuse(const struct session *session, const struct failure *cause);

/* Whether the server has yet to answer something on the Observe stream. */
bool simstop__session_is_owed(const struct session *session);

/* A number that rises whenever the server has done something new for us. */
uint64_t simstop__session_progress(const struct session *session);

/* Forgets the calls of a channel that has been closed. */
void simstop__session_disconnect(struct session *session);

#endif
