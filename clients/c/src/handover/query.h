/* The unary calls, as seen from the thread that asks and waits. */
#ifndef SIMSTOP_QUERY_H
#define SIMSTOP_QUERY_H

#include "simstop/v1/simstop.pb-c.h"

enum query_kind { QUERY_CHECKPOINT, QUERY_SHOULD_STOP };

struct query {
    enum query_kind kind;
    uint64_t flush; /* The flush that the server must have received first; 0 for none. */
    Simstop__V1__LocalEstimate *estimate; /* For a checkpoint to carry, or NULL. */
    ProtobufCMessage *reply;              /* Set by the courier, for the asker to free. */
};

#endif
