/* One HTTP/2 connection over a transport. */
#ifndef SIMSTOP_CHANNEL_H
#define SIMSTOP_CHANNEL_H

#include "connection/transport.h"

#include <nghttp2/nghttp2.h>

struct channel {
    struct transport transport;
    nghttp2_session *http2; /* NULL while closed. */
    bool heard;             /* A frame has arrived, on this connection or an earlier one. */
    struct failure failure; /* SIMSTOP_ERROR_UNAVAILABLE if a new connection might do better. */

    /* nghttp2 makes frames of 16 kB. Gathering them here saves most of the system calls. */
    size_t output_start;
    size_t output_end;
    uint8_t output[256 * 1024];
};

/* Starts to connect. Requests can be submitted at once, unless `failure` is set. `subscribe`
 * adds the callbacks of the layer above. */
void simstop__channel_open(struct channel *channel, const struct addrinfo *peer,
                           void (*subscribe)(nghttp2_session_callbacks *));

/* Returns what to wait for. */
struct pollfd simstop__channel_interest(const struct channel *channel);

/* Reads and writes what can be done without waiting, given the events that poll returned. */
void simstop__channel_serve(struct channel *channel, short events);

/* Records an error that nghttp2 has returned, if `result` is one. Returns whether it is not. */
bool simstop__channel_check(struct channel *channel, ssize_t result);

/* Also forgets the failure. */
void simstop__channel_close(struct channel *channel);

#endif
