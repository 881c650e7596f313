#include "connection/transport.h"

#include "simstop.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

static bool fail_io(const struct transport *transport, int number, struct failure *failure)
{
    return simstop__fail_errno(failure, SIMSTOP_ERROR_UNAVAILABLE,
                               transport->connected ? "the connection broke" : "cannot connect",
                               number);
}

void simstop__transport_open(struct transport *transport, const struct addrinfo *peer,
                             struct failure *failure)
{
    transport->socket = socket(peer->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (transport->socket < 0) {
        fail_io(transport, errno, failure);
        return;
    }
    if (peer->ai_family != AF_UNIX)
        setsockopt(transport->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (connect(transport->socket, peer->ai_addr, peer->ai_addrlen) < 0 && errno != EINPROGRESS)
        fail_io(transport, errno, failure);
}

struct pollfd simstop__transport_interest(const struct transport *transport, bool has_output)
{
    bool writing = !transport->connected || transport->tls.wants_to_write ||
                   (transport->established && has_output);
    return (struct pollfd){.fd = transport->socket, .events = writing ? POLLIN | POLLOUT : POLLIN};
}

static bool finish_connecting(struct transport *transport, struct failure *failure)
{
    int number;
    socklen_t size = sizeof number;
    if (getsockopt(transport->socket, SOL_SOCKET, SO_ERROR, &number, &size) < 0)
        number = errno;
    transport->connected = number == 0;
    return transport->connected || fail_io(transport, number, failure);
}

bool simstop__transport_establish(struct transport *transport, struct failure *failure)
{
    struct tls *tls = &transport->tls;
    if (!transport->established && (transport->connected || finish_connecting(transport, failure)))
        transport->established =
            !tls->context || simstop__tls_shake_hands(tls, transport->socket, failure);
    return transport->established;
}

static size_t check_transfer(struct transport *transport, ssize_t result, struct failure *failure)
{
    if (result < 0 && errno != EAGAIN && errno != EINTR)
        fail_io(transport, errno, failure);
    return result > 0 ? (size_t)result : 0;
}

size_t simstop__transport_receive(struct transport *transport, uint8_t bytes[RECEIVE_BYTES],
                                  struct failure *failure)
{
    if (transport->tls.context)
        return simstop__tls_receive(&transport->tls, bytes, RECEIVE_BYTES, failure);
    ssize_t result = recv(transport->socket, bytes, RECEIVE_BYTES, 0);
    if (result == 0)
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE, "it closed the connection");
    return check_transfer(transport, result, failure);
}

size_t simstop__transport_send(struct transport *transport, const uint8_t *bytes, size_t size,
                               struct failure *failure)
{
    if (transport->tls.context)
        return simstop__tls_send(&transport->tls, bytes, size, failure);
    return check_transfer(transport, send(transport->socket, bytes, size, MSG_NOSIGNAL), failure);
}

void simstop__transport_close(struct transport *transport)
{
    simstop__tls_disconnect(&transport->tls);
    if (transport->socket >= 0)
        close(transport->socket);
    transport->socket = -1;
    transport->connected = transport->established = false;
}
