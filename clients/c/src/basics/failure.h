/* An error code with its text. The first cause is the one worth telling, so it is never
 * overwritten. */
#ifndef SIMSTOP_FAILURE_H
#define SIMSTOP_FAILURE_H

#include <stdbool.h>

struct failure {
    int code;        /* An enum simstop_error_code; 0 while all is well. */
    char text[1536]; /* Room for the longest metric name and a sentence about it. */
};

/* These return false, so that a function can end with `return simstop__fail(...)`. */
bool simstop__fail(struct failure *failure, int code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool simstop__fail_errno(struct failure *failure, int code, const char *what, int number);
bool simstop__fail_memory(struct failure *failure);

#endif
