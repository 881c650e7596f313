#include "connection/dialer.h"

#include "simstop.h"

#include <string.h>
#include <sys/random.h>
#include <sys/socket.h>

static const double FIRST_BACKOFF = 0.02;
static const double MAX_BACKOFF = 0.5;

static void use_socket_path(struct dialer *dialer, const char *path)
{
    dialer->socket_path.sun_family = AF_UNIX;
    strcpy(dialer->socket_path.sun_path, path);
    dialer->local.ai_family = AF_UNIX;
    dialer->local.ai_addr = (struct sockaddr *)&dialer->socket_path;
    dialer->local.ai_addrlen = sizeof dialer->socket_path;
    dialer->peer = dialer->addresses = &dialer->local;
}

bool simstop__dialer_init(struct dialer *dialer, const struct address *address,
                          struct failure *failure)
{
    *dialer = (struct dialer){.backoff = FIRST_BACKOFF};
    if (*address->path) {
        use_socket_path(dialer, address->path);
        return true;
    }
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int result = getaddrinfo(address->host, address->port, &hints, &dialer->addresses);
    if (result == EAI_MEMORY)
        return simstop__fail_memory(failure);
    if (result != 0)
        return simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE,
                             "cannot find the host of the simstop server at %s; check "
                             "SIMSTOP_ADDRESS", address->text);
    dialer->peer = dialer->addresses;
    return true;
}

/* From 1/2 to 1, to spread out the engines that return to a server. The C library's generators
 * belong to the model. */
static double jitter(void)
{
    uint8_t noise;
    return getentropy(&noise, sizeof noise) == 0 ? 0.5 + noise / 512.0 : 1;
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
    dialer->next_attempt = now + dialer->backoff * jitter();
    dialer->backoff = 2 * dialer->backoff < MAX_BACKOFF ? 2 * dialer->backoff : MAX_BACKOFF;
}

void simstop__dialer_reset(struct dialer *dialer)
{
    dialer->backoff = FIRST_BACKOFF;
}

void simstop__dialer_free(struct dialer *dialer)
{
    if (dialer->addresses && dialer->addresses != &dialer->local)
        freeaddrinfo(dialer->addresses);
}
