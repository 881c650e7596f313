/* Which of the server's addresses to try next, and when. Times are in seconds. */
#ifndef SIMSTOP_DIALER_H
#define SIMSTOP_DIALER_H

#include "connection/address.h"

#include <netdb.h>
#include <sys/un.h>

struct dialer {
    struct addrinfo *addresses; /* A host's, from getaddrinfo, or else `local`. */
    struct addrinfo local;
    struct sockaddr_un socket_path;
    const struct addrinfo *peer;
    double next_attempt;
    double backoff;
};

/* Looks the host up, once and for all, so that the courier never blocks on a name server. */
bool simstop__dialer_init(struct dialer *dialer, const struct address *address,
                          struct failure *failure);

/* Schedules the next attempt after one has failed or a connection has broken. */
void simstop__dialer_back_off(struct dialer *dialer, double now, bool was_connected);

/* Says that the connection has proved useful, so that a break is retried at once. */
void simstop__dialer_reset(struct dialer *dialer);

void simstop__dialer_free(struct dialer *dialer);

#endif
