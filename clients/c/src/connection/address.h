/* Where a server listens: HOST:PORT, tls://HOST:PORT or unix:PATH. */
#ifndef SIMSTOP_ADDRESS_H
#define SIMSTOP_ADDRESS_H

#include "basics/failure.h"

enum { MAX_HOST_BYTES = 255, MAX_PORT_DIGITS = 5, MAX_PATH_BYTES = 107 };

struct address {
    char text[MAX_HOST_BYTES + MAX_PORT_DIGITS + sizeof "tls://[]:"]; /* As it was given. */
    bool tls;
    char host[MAX_HOST_BYTES + 1];
    char port[MAX_PORT_DIGITS + 1];
    char path[MAX_PATH_BYTES + 1]; /* A Unix socket's, in place of the others. */
};

bool simstop__parse_address(struct address *address, const char *text, struct failure *failure);

/* Returns HTTP's name for the server. */
const char *simstop__address_authority(const struct address *address);

#endif
