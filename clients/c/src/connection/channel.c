#include "connection/channel.h"

#include "simstop.h"

#include <string.h>

/* Lets a large report arrive in few round trips. */
enum { RECEIVE_WINDOW_BYTES = 1 << 20 };

bool simstop__channel_check(struct channel *channel, ssize_t result)
{
    if (result >= 0)
        return true;
    if (result == NGHTTP2_ERR_NOMEM)
        return simstop__fail_memory(&channel->failure);
    return simstop__fail(&channel->failure, SIMSTOP_ERROR_PROTOCOL, "HTTP/2 failed: %s",
                         nghttp2_strerror((int)result));
}

static ssize_t gather_output(nghttp2_session *http2, const uint8_t *data, size_t length, int flags,
                             void *context)
{
    (void)http2, (void)flags;
    struct channel *channel = context;
    size_t room = sizeof channel->output - channel->output_end;
    if (room == 0)
        return NGHTTP2_ERR_WOULDBLOCK;
    if (length > room)
        length = room;
    memcpy(channel->output + channel->output_end, data, length);
    channel->output_end += length;
    return (ssize_t)length;
}

/* nghttp2 reports a peer that breaks the rules only by sending it a GOAWAY. */
static int on_frame_sent(nghttp2_session *http2, const nghttp2_frame *frame, void *context)
{
    (void)http2;
    struct channel *channel = context;
    if (frame->hd.type == NGHTTP2_GOAWAY && frame->goaway.error_code != NGHTTP2_NO_ERROR)
        simstop__fail(&channel->failure, SIMSTOP_ERROR_PROTOCOL, "it sent invalid HTTP/2 (%s)",
                      nghttp2_http2_strerror(frame->goaway.error_code));
    return 0;
}

static bool start_http2(struct channel *channel, void (*subscribe)(nghttp2_session_callbacks *))
{
    nghttp2_session_callbacks *callbacks;
    if (!simstop__channel_check(channel, nghttp2_session_callbacks_new(&callbacks)))
        return false;
    nghttp2_session_callbacks_set_send_callback(callbacks, gather_output);
    nghttp2_session_callbacks_set_on_frame_send_callback(callbacks, on_frame_sent);
    subscribe(callbacks);
    nghttp2_session *http2;
    int result = nghttp2_session_client_new(&http2, callbacks, channel);
    nghttp2_session_callbacks_del(callbacks);
    if (!simstop__channel_check(channel, result))
        return false;
    channel->http2 = http2;

    const nghttp2_settings_entry settings[] = {
        {NGHTTP2_SETTINGS_ENABLE_PUSH, 0},
        {NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE, RECEIVE_WINDOW_BYTES},
    };
    result = nghttp2_submit_settings(http2, NGHTTP2_FLAG_NONE, settings,
                                     sizeof settings / sizeof *settings);
    if (result == 0)
        result = nghttp2_session_set_local_window_size(http2, NGHTTP2_FLAG_NONE, 0,
                                                       RECEIVE_WINDOW_BYTES);
    return simstop__channel_check(channel, result);
}

void simstop__channel_open(struct channel *channel, const struct addrinfo *peer,
                           void (*subscribe)(nghttp2_session_callbacks *))
{
    if (start_http2(channel, subscribe))
        simstop__transport_open(&channel->transport, peer, &channel->failure);
}

struct pollfd simstop__channel_interest(const struct channel *channel)
{
    bool has_output =
        channel->output_end > 0 || (channel->http2 && nghttp2_session_want_write(channel->http2));
    return simstop__transport_interest(&channel->transport, has_output);
}

/* Reads only once, so that a peer which never stops talking cannot hold off the timeout. */
static void receive(struct channel *channel)
{
    uint8_t input[RECEIVE_BYTES];
    size_t length = simstop__transport_receive(&channel->transport, input, &channel->failure);
    if (length > 0)
        simstop__channel_check(channel, nghttp2_session_mem_recv(channel->http2, input, length));
}

static void transmit(struct channel *channel)
{
    struct failure failure;
    failure.code = SIMSTOP_OK;
    while (simstop__channel_check(channel, nghttp2_session_send(channel->http2)) &&
           channel->output_end > 0) {
        size_t length =
            simstop__transport_send(&channel->transport, channel->output + channel->output_start,
                                    channel->output_end - channel->output_start, &failure);
        if (length == 0)
            break;
        channel->output_start += length;
        if (channel->output_start == channel->output_end)
            channel->output_start = channel->output_end = 0;
    }
    if (failure.code) {
        receive(channel); /* The peer may have said why before it hung up. */
        simstop__fail(&channel->failure, failure.code, "%s", failure.text);
    }
}

void simstop__channel_serve(struct channel *channel, short events)
{
    if (!events || channel->failure.code ||
        !simstop__transport_establish(&channel->transport, &channel->failure))
        return;
    if (events & ~POLLOUT || channel->transport.tls.wants_to_write)
        receive(channel);
    if (!channel->failure.code)
        transmit(channel);
}

void simstop__channel_close(struct channel *channel)
{
    nghttp2_session_del(channel->http2);
    channel->http2 = NULL;
    simstop__transport_close(&channel->transport);
    channel->failure.code = SIMSTOP_OK;
    channel->output_start = channel->output_end = 0;
}
