/* A stream of bytes over a non-blocking socket: TCP, TLS or Unix. */
#ifndef SIMSTOP_TRANSPORT_H
#define SIMSTOP_TRANSPORT_H

#include "connection/tls.h"

#include <netdb.h>
#include <poll.h>

/* Holds the largest TLS record, so that no byte waits inside OpenSSL, where poll cannot see it. */
enum { RECEIVE_BYTES = 32 * 1024 };

struct transport {
    int socket;       /* -1 while closed. */
    bool connected;   /* The peer has accepted the connection. */
    bool established; /* And the handshake is over, if there is one. */
    struct tls tls;
};

/* Starts to connect. */
void simstop__transport_open(struct transport *transport, const struct addrinfo *peer,
                             struct failure *failure);

/* Returns what to wait for. */
struct pollfd simstop__transport_interest(const struct transport *transport, bool has_output);

/* Goes on connecting, after poll has returned an event. Returns whether bytes can pass. */
bool simstop__transport_establish(struct transport *transport, struct failure *failure);

/* These return how many bytes have passed, which is 0 on failure or if they would have to wait.
 * After such a wait, the next send must begin with the same bytes at the same place. */
size_t simstop__transport_receive(struct transport *transport, uint8_t bytes[RECEIVE_BYTES],
                                  struct failure *failure);
size_t simstop__transport_send(struct transport *transport, const uint8_t *bytes, size_t size,
                               struct failure *failure);

void simstop__transport_close(struct transport *transport);

#endif
