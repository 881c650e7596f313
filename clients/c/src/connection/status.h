/* How a gRPC call ended, as its headers and trailers tell it. */
#ifndef SIMSTOP_STATUS_H
#define SIMSTOP_STATUS_H

#include "basics/failure.h"

struct status {
    int http; /* Each is -1 if unreadable. */
    int grpc;
    bool has_grpc;
    char message[1280];
};

/* Takes note of a header if it is part of the status. `token` is blanked in its text. */
void simstop__status_read_header(struct status *status, const char *name, const char *value,
                                 const char *token);

/* Returns whether the call succeeded. If it is worth a retry, the failure's code is
 * SIMSTOP_ERROR_UNAVAILABLE. */
bool simstop__status_check(const struct status *status, struct failure *failure);

#endif
