#include "connection/status.h"

#include "simstop.h"

#include <stdlib.h>
#include <string.h>

enum { GRPC_OK = 0, GRPC_CANCELLED = 1, GRPC_DEADLINE_EXCEEDED = 4, GRPC_UNAVAILABLE = 14 };

/* Anything shorter turns up in ordinary words, and to blank it would give it away. */
enum { TELLING_TOKEN_BYTES = 8 };

static const char *const GRPC_STATUS_NAMES[] = {
    "OK",        "CANCELLED",      "UNKNOWN",           "INVALID_ARGUMENT",   "DEADLINE_EXCEEDED",
    "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
    "ABORTED",   "OUT_OF_RANGE",   "UNIMPLEMENTED",     "INTERNAL",           "UNAVAILABLE",
    "DATA_LOSS", "UNAUTHENTICATED",
};

static int parse_code(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits >= 1 && digits <= 3 && !text[digits] ? atoi(text) : -1;
}

/* gRPC asks that a malformed escape be kept as it stands. */
static void percent_decode(char *plain, size_t size, const char *encoded)
{
    for (; *encoded && size > 1; size--) {
        char digits[3] = {0};
        if (*encoded == '%')
            memcpy(digits, encoded + 1, strnlen(encoded + 1, 2));
        if (strspn(digits, "0123456789abcdefABCDEF") == 2) {
            *plain++ = (char)strtol(digits, NULL, 16);
            encoded += 3;
        } else {
            *plain++ = *encoded++;
        }
    }
    *plain = '\0';
}

/* A proxy may quote the request that it refuses, and the quote may have been cut short. */
static void blank_token(char *message, const char *token)
{
    for (; *message; message++) {
        size_t length = 0;
        while (token[length] && token[length] == message[length])
            length++;
        if (length >= TELLING_TOKEN_BYTES && (!token[length] || !message[length]))
            memset(message, '*', length);
    }
}

void simstop__status_read_header(struct status *status, const char *name, const char *value,
                                 const char *token)
{
    if (strcmp(name, ":status") == 0) {
        status->http = parse_code(value);
    } else if (strcmp(name, "grpc-status") == 0) {
        status->grpc = parse_code(value);
        status->has_grpc = true;
    } else if (strcmp(name, "grpc-message") == 0) {
        percent_decode(status->message, sizeof status->message, value);
        blank_token(status->message, token);
    }
}

/* What a proxy says when the server behind it is down or busy. */
static bool is_transient(int http)
{
    return http == 429 || (http >= 502 && http <= 504);
}

/* This client neither cancels nor sets deadlines: those come from a shutdown, or from a proxy. */
static bool is_worth_a_retry(int grpc)
{
    return grpc == GRPC_UNAVAILABLE || grpc == GRPC_CANCELLED || grpc == GRPC_DEADLINE_EXCEEDED;
}

bool simstop__status_check(const struct status *status, struct failure *failure)
{
    if (!status->has_grpc || status->grpc < 0) {
        int code = is_transient(status->http) ? SIMSTOP_ERROR_UNAVAILABLE : SIMSTOP_ERROR_PROTOCOL;
        return simstop__fail(failure, code, "it answered with HTTP status %d and no gRPC status",
                             status->http);
    }
    if (status->grpc == GRPC_OK)
        return true;
    bool known = (size_t)status->grpc < sizeof GRPC_STATUS_NAMES / sizeof *GRPC_STATUS_NAMES;
    int code = is_worth_a_retry(status->grpc) ? SIMSTOP_ERROR_UNAVAILABLE : SIMSTOP_ERROR_REFUSED;
    return simstop__fail(failure, code, "%s (%s)",
                         *status->message ? status->message : "no reason given",
                         known ? GRPC_STATUS_NAMES[status->grpc] : "an unknown status");
}
