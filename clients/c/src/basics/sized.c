#include "basics/sized.h"

#include "simstop.h"

#include <string.h>

enum { LARGEST_SIZE = 4096 };

bool simstop__copy_sized(void *ours, const void *theirs, const struct sized_type *type,
                         struct failure *failure)
{
    size_t size = *(const size_t *)theirs;
    if (size < type->oldest_size || size > LARGEST_SIZE)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE, "a %s has no valid size; start from %s",
                             type->name, type->initializer);
    /* Zero means unset. To ignore anything else could be to ignore a demand for encryption. */
    for (size_t i = type->size; i < size; i++)
        if (((const unsigned char *)theirs)[i])
            return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                                 "a field of %s is set that libsimstop " SIMSTOP_VERSION
                                 " does not have; upgrade the library", type->name);
    memcpy(ours, theirs, size < type->size ? size : type->size);
    return true;
}
