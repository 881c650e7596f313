/* TLS over a non-blocking socket, through OpenSSL. The server is always verified. */
#ifndef SIMSTOP_TLS_H
#define SIMSTOP_TLS_H

#include "connection/address.h"

#include <openssl/ssl.h>

struct tls {
    SSL_CTX *context; /* NULL unless the address asks for TLS. It outlives the connections. */
    const struct address *address;
    SSL *connection;
    bool wants_to_write; /* The handshake, or a read, waits for room in the socket. */
};

/* Without `ca_file`, it trusts the system's authorities. */
bool simstop__tls_init(struct tls *tls, const struct address *address, const char *ca_file,
                       struct failure *failure);

/* Begins the handshake or goes on with it. Returns whether it is complete. */
bool simstop__tls_shake_hands(struct tls *tls, int socket, struct failure *failure);

/* These return how many bytes have passed, which is 0 on failure or if they would have to wait. */
size_t simstop__tls_receive(struct tls *tls, void *bytes, size_t size, struct failure *failure);
size_t simstop__tls_send(struct tls *tls, const void *bytes, size_t size, struct failure *failure);

void simstop__tls_disconnect(struct tls *tls);
void simstop__tls_free(struct tls *tls);

#endif
