/* The public structs that begin with their size, and so can grow. */
#ifndef SIMSTOP_SIZED_H
#define SIMSTOP_SIZED_H

#include "basics/failure.h"

#include <stddef.h>

struct sized_type {
    const char *name;
    const char *initializer;
    size_t oldest_size; /* Its size when it was first released. */
    size_t size;
};

/* Copies the caller's struct, which may be older or newer than ours, over the defaults. */
bool simstop__copy_sized(void *ours, const void *theirs, const struct sized_type *type,
                         struct failure *failure);

#endif
