/* One gRPC call on a channel, as a ProtobufCService for the generated stubs to invoke.
 *
 * The first invocation starts the call, each one sends a message, and the closure gets every
 * reply as it arrives. Nothing here waits: serving the channel drives it all. */
#ifndef SIMSTOP_RPC_H
#define SIMSTOP_RPC_H

#include "connection/channel.h"
#include "connection/settings.h"
#include "connection/status.h"

#include <protobuf-c/protobuf-c.h>

/* A flag for compression, then the length in four bytes. */
enum { GRPC_PREFIX_BYTES = 5 };

/* A message on its way: `done` of its `size` bytes have passed. */
struct transfer {
    uint8_t *bytes;
    size_t size;
    size_t done;
};

enum rpc_state { RPC_IDLE, RPC_OPEN, RPC_ENDED };

struct rpc {
    ProtobufCService service; /* First, so that the stubs' pointer is one to the rpc. */
    struct channel *channel;
    const struct settings *settings;

    enum rpc_state state;
    struct failure failure; /* Why it ended, unless that was with OK. */
    int32_t stream;
    struct status status;

    struct transfer request;
    bool last_request;

    uint8_t prefix[GRPC_PREFIX_BYTES];
    size_t prefix_done;
    struct transfer reply;
    const ProtobufCMessageDescriptor *reply_type;
    ProtobufCClosure on_reply;
    void *context;
    ProtobufCMessage *delivered; /* The reply that the closure is looking at. */
};

/* For simstop__channel_open. */
void simstop__rpc_subscribe(nghttp2_session_callbacks *callbacks);

void simstop__rpc_init(struct rpc *rpc, const ProtobufCServiceDescriptor *service,
                       struct channel *channel, const struct settings *settings);

/* Whether the call is open and has passed on its previous message. */
bool simstop__rpc_can_send(const struct rpc *rpc);

/* Marks the message just sent as the last. */
void simstop__rpc_finish_sending(struct rpc *rpc);

/* Within the closure: keeps the reply from being freed, and makes that the caller's job. */
ProtobufCMessage *simstop__rpc_keep_reply(struct rpc *rpc);

/* Makes the rpc idle again, once it has ended or its channel is closed. */
void simstop__rpc_reset(struct rpc *rpc);

#endif
