#include "dialer.h"

#include <sys/socket.h>

static const double FIRST_BACKOFF = 0.02;
static const double MAX_BACKOFF = 0.5;

bool simstop__dialer_init(struct dialer *dialer, const struct settings *settings,
                          struct failure *failure)
{
    *dialer = (struct dialer){.backoff = FIRST_BACKOFF};
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int result = getaddrinfo(settings->host, settings->port, &hints, &dialer->addresses);
    if (result == EAI_MEMORY)
        return simstop__fail_memory(failure);
    if (result != 0)
        return simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE,
                             "cannot find the host of the simstop server at %s; check "
                             "SIMSTOP_ADDRESS", settings->address);
    dialer->peer = dialer->addresses;
    return true;
}

void simstop__dialer_back_off(struct dialer *dialer, double now, bool was_connected)
{
    if (!was_connected && dialer->peer->ai_next) {
        dialer->peer = dialer->peer->ai_next;
        dialer->next_attempt = now;
        return;
    }
    if (!was_connected)
        dialer->peer = dialer->addresses;
    dialer->next_attempt = now + dialer->backoff;
    dialer->backoff = 2 * dialer->backoff < MAX_BACKOFF ? 2 * dialer->backoff : MAX_BACKOFF;
}

void simstop__dialer_reset(struct dialer *dialer)
{
    dialer->backoff = FIRST_BACKOFF;
}

void simstop__dialer_free(struct dialer *dialer)
{
    if (dialer->addresses)
        freeaddrinfo(dialer->addresses);
}
