#include "failing_allocator.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
char *__real_strdup(const char *text);

static long doomed;
static atomic_long made;

void fail_allocation(long number)
{
    doomed = number;
}

long allocations_made(void)
{
    return made;
}

/* Relaxed, or the counter would order the threads and hide races from the sanitizer. */
static bool must_fail(void)
{
    return atomic_fetch_add_explicit(&made, 1, memory_order_relaxed) + 1 == doomed;
}

void *__wrap_malloc(size_t size)
{
    return must_fail() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return must_fail() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *memory, size_t size)
{
    return must_fail() ? NULL : __real_realloc(memory, size);
}

char *__wrap_strdup(const char *text)
{
    return must_fail() ? NULL : __real_strdup(text);
}
