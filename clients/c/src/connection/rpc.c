#include "connection/rpc.h"

#include "simstop.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Far above a report on 10,000 metrics with the longest names. */
enum { MAX_REPLY_BYTES = 64 << 20 };

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static void discard(struct transfer *transfer)
{
    free(transfer->bytes);
    *transfer = (struct transfer){0};
}

/* Returns the call that is open on a stream, if any. An rpc may since have moved on to another. */
static struct rpc *find_call(nghttp2_session *http2, int32_t stream)
{
    struct rpc *rpc = nghttp2_session_get_stream_user_data(http2, stream);
    return rpc && rpc->state == RPC_OPEN && rpc->stream == stream ? rpc : NULL;
}

/* ---- Requests ---- */

static ssize_t supply_request(nghttp2_session *http2, int32_t stream, uint8_t *output, size_t room,
                              uint32_t *flags, nghttp2_data_source *source, void *channel)
{
    (void)source, (void)channel;
    struct rpc *rpc = find_call(http2, stream);
    if (!rpc)
        return NGHTTP2_ERR_TEMPORAL_CALLBACK_FAILURE; /* Resets the stream. */
    struct transfer *request = &rpc->request;
    if (!request->bytes)
        return NGHTTP2_ERR_DEFERRED;

    size_t length = smaller(room, request->size - request->done);
    memcpy(output, request->bytes + request->done, length);
    request->done += length;
    if (request->done == request->size) {
        discard(request);
        if (rpc->last_request)
            *flags |= NGHTTP2_DATA_FLAG_EOF;
    }
    return (ssize_t)length;
}

static nghttp2_nv header(const char *name, const char *value)
{
    return (nghttp2_nv){(uint8_t *)name, (uint8_t *)value, strlen(name), strlen(value),
                        NGHTTP2_NV_FLAG_NONE};
}

static void start_call(struct rpc *rpc, const ProtobufCMethodDescriptor *method)
{
    const struct settings *settings = rpc->settings;
    char path[128], bearer[sizeof "Bearer " + MAX_TOKEN_BYTES];
    snprintf(path, sizeof path, "/%s/%s", rpc->service.descriptor->name, method->name);
    snprintf(bearer, sizeof bearer, "Bearer %s", settings->token);
    nghttp2_nv headers[] = {
        header(":method", "POST"),
        header(":scheme", settings->address.tls ? "https" : "http"),
        header(":path", path),
        header(":authority", simstop__address_authority(&settings->address)),
        header("te", "trailers"),
        header("content-type", "application/grpc"),
        header("user-agent", "simstop-c/" SIMSTOP_VERSION),
        header("authorization", bearer),
    };
    size_t count = sizeof headers / sizeof *headers;
    headers[count - 1].flags = NGHTTP2_NV_FLAG_NO_INDEX; /* No compression table may keep it. */
    if (!*settings->token)
        count--;

    const nghttp2_data_provider body = {.read_callback = supply_request};
    rpc->state = RPC_OPEN;
    rpc->reply_type = method->output;
    rpc->stream = nghttp2_submit_request(rpc->channel->http2, NULL, headers, count, &body, rpc);
    simstop__channel_check(rpc->channel, rpc->stream);
}

static void invoke(ProtobufCService *service, unsigned method, const ProtobufCMessage *message,
                   ProtobufCClosure on_reply, void *context)
{
    struct rpc *rpc = (struct rpc *)service;
    size_t length = protobuf_c_message_get_packed_size(message);
    uint8_t *bytes = malloc(GRPC_PREFIX_BYTES + length);
    if (!bytes) {
        simstop__fail_memory(&rpc->channel->failure);
        return;
    }
    bytes[0] = 0;
    memcpy(bytes + 1, &(uint32_t){htonl((uint32_t)length)}, sizeof(uint32_t));
    protobuf_c_message_pack(message, bytes + GRPC_PREFIX_BYTES);
    rpc->request = (struct transfer){.bytes = bytes, .size = GRPC_PREFIX_BYTES + length};
    rpc->on_reply = on_reply;
    rpc->context = context;

    if (rpc->state == RPC_IDLE)
        start_call(rpc, &service->descriptor->methods[method]);
    else if (nghttp2_session_resume_data(rpc->channel->http2, rpc->stream) == NGHTTP2_ERR_NOMEM)
        simstop__fail_memory(&rpc->channel->failure); /* Other errors: it was not suspended. */
}

/* ---- Replies ---- */

static bool begin_reply(struct rpc *rpc)
{
    uint32_t length;
    memcpy(&length, rpc->prefix + 1, sizeof length);
    length = ntohl(length);
    if (rpc->prefix[0] != 0)
        return simstop__fail(&rpc->failure, SIMSTOP_ERROR_PROTOCOL,
                             "it sent a reply that is compressed, or not gRPC");
    if (length > MAX_REPLY_BYTES)
        return simstop__fail(&rpc->failure, SIMSTOP_ERROR_PROTOCOL,
                             "it sent a reply of more than %d MiB", MAX_REPLY_BYTES >> 20);
    rpc->reply = (struct transfer){.bytes = malloc(length ? length : 1), .size = length};
    return rpc->reply.bytes || simstop__fail_memory(&rpc->failure);
}

/* protobuf-c returns NULL for bad bytes and for exhausted memory alike. This tells them apart. */
static void *allocate_for_reply(void *failure, size_t size)
{
    void *memory = malloc(size);
    if (!memory)
        simstop__fail_memory(failure);
    return memory;
}

static void free_for_reply(void *failure, void *memory)
{
    (void)failure;
    free(memory);
}

static bool deliver_reply(struct rpc *rpc)
{
    ProtobufCAllocator allocator = {allocate_for_reply, free_for_reply, &rpc->failure};
    rpc->delivered =
        protobuf_c_message_unpack(rpc->reply_type, &allocator, rpc->reply.size, rpc->reply.bytes);
    discard(&rpc->reply);
    rpc->prefix_done = 0;
    if (!rpc->delivered)
        return simstop__fail(&rpc->failure, SIMSTOP_ERROR_PROTOCOL, "it sent a malformed %s",
                             rpc->reply_type->short_name);
    rpc->on_reply(rpc->delivered, rpc->context);
    protobuf_c_message_free_unpacked(simstop__rpc_keep_reply(rpc), NULL);
    return !rpc->failure.code;
}

/* The data may hold any part of a message, or several. */
static bool read_replies(struct rpc *rpc, const uint8_t *data, const uint8_t *end)
{
    while (data < end) {
        if (rpc->prefix_done < GRPC_PREFIX_BYTES) {
            rpc->prefix[rpc->prefix_done++] = *data++;
            if (rpc->prefix_done < GRPC_PREFIX_BYTES)
                continue;
            if (!begin_reply(rpc))
                return false;
        }
        struct transfer *reply = &rpc->reply;
        size_t length = smaller((size_t)(end - data), reply->size - reply->done);
        memcpy(reply->bytes + reply->done, data, length);
        reply->done += length;
        data += length;
        if (reply->done == reply->size && !deliver_reply(rpc))
            return false;
    }
    return true;
}

static int on_data(nghttp2_session *http2, uint8_t flags, int32_t stream, const uint8_t *data,
                   size_t length, void *channel)
{
    (void)flags, (void)channel;
    struct rpc *rpc = find_call(http2, stream);
    /* Under any other status the body is an error page. */
    if (rpc && rpc->status.http == 200 && !read_replies(rpc, data, data + length))
        rpc->state = RPC_ENDED;
    return 0;
}

static int on_header(nghttp2_session *http2, const nghttp2_frame *frame, const uint8_t *name,
                     size_t name_length, const uint8_t *value, size_t value_length, uint8_t flags,
                     void *channel)
{
    (void)name_length, (void)value_length, (void)flags, (void)channel; /* Both end in NUL. */
    struct rpc *rpc = find_call(http2, frame->hd.stream_id);
    if (rpc)
        simstop__status_read_header(&rpc->status, (const char *)name, (const char *)value,
                                    rpc->settings->token);
    return 0;
}

/* The call is over when the server says so, even if our half of the stream is still open. */
static int on_frame(nghttp2_session *http2, const nghttp2_frame *frame, void *channel)
{
    ((struct channel *)channel)->heard = true;
    struct rpc *rpc = find_call(http2, frame->hd.stream_id);
    bool can_end = frame->hd.type == NGHTTP2_HEADERS || frame->hd.type == NGHTTP2_DATA;
    if (!rpc || !can_end || !(frame->hd.flags & NGHTTP2_FLAG_END_STREAM))
        return 0;
    rpc->state = RPC_ENDED;
    if (simstop__status_check(&rpc->status, &rpc->failure) && rpc->prefix_done > 0)
        simstop__fail(&rpc->failure, SIMSTOP_ERROR_PROTOCOL, "it ended a call within a reply");
    return 0;
}

static int on_stream_closed(nghttp2_session *http2, int32_t stream, uint32_t code, void *channel)
{
    (void)channel;
    struct rpc *rpc = find_call(http2, stream);
    if (rpc) {
        rpc->state = RPC_ENDED;
        simstop__fail(&rpc->failure, SIMSTOP_ERROR_UNAVAILABLE, "the stream was reset (%s)",
                      nghttp2_http2_strerror(code));
    }
    return 0;
}

/* ---- Control ---- */

void simstop__rpc_subscribe(nghttp2_session_callbacks *callbacks)
{
    nghttp2_session_callbacks_set_on_header_callback(callbacks, on_header);
    nghttp2_session_callbacks_set_on_data_chunk_recv_callback(callbacks, on_data);
    nghttp2_session_callbacks_set_on_frame_recv_callback(callbacks, on_frame);
    nghttp2_session_callbacks_set_on_stream_close_callback(callbacks, on_stream_closed);
}

void simstop__rpc_init(struct rpc *rpc, const ProtobufCServiceDescriptor *service,
                       struct channel *channel, const struct settings *settings)
{
    *rpc = (struct rpc){
        .service = {.descriptor = service, .invoke = invoke},
        .channel = channel,
        .settings = settings,
    };
}

bool simstop__rpc_can_send(const struct rpc *rpc)
{
    return rpc->state == RPC_OPEN && !rpc->request.bytes && !rpc->last_request;
}

void simstop__rpc_finish_sending(struct rpc *rpc)
{
    rpc->last_request = true;
}

ProtobufCMessage *simstop__rpc_keep_reply(struct rpc *rpc)
{
    ProtobufCMessage *reply = rpc->delivered;
    rpc->delivered = NULL;
    return reply;
}

void simstop__rpc_reset(struct rpc *rpc)
{
    discard(&rpc->request);
    discard(&rpc->reply);
    simstop__rpc_init(rpc, rpc->service.descriptor, rpc->channel, rpc->settings);
}
