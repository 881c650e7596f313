/* The unary calls, as seen from the thread that asks and waits. */
#ifndef SIMSTOP_QUERY_H
#define SIMSTOP_QUERY_H

#include "wire/results.h"

enum query_kind { QUERY_CHECKPOINT, QUERY_SHOULD_STOP };

struct query {
    enum query_kind kind;
    uint64_t flush; /* The flush that the server must have received first; 0 for none. */
    Simstop__V1__LocalEstimate *estimate; /* For a checkpoint to carry, or NULL. */
    ProtobufCMessage *reply;              /* Set by the courier, for the asker to free. */
};

/* The latest replies, and the public structs that point into them. */
struct answers {
    struct results results;
    Simstop__V1__ShouldStopResponse *should_stop;
    simstop_verdict verdict;
};

/* Takes the reply over, in place of the one before. */
const simstop_verdict *simstop__keep_verdict(struct answers *answers,
                                             Simstop__V1__ShouldStopResponse *reply);

void simstop__free_answers(struct answers *answers);

#endif
