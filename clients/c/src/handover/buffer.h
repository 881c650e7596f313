/* A queue of doubles from one writer to one reader, with no lock.
 *
 * It is a chain of chunks that start small and are freed once read, so a quiet metric costs
 * little and a busy one seldom allocates. The release store to `written` publishes the values
 * and the links between chunks alike. A zeroed buffer is empty. */
#ifndef SIMSTOP_BUFFER_H
#define SIMSTOP_BUFFER_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct chunk {
    struct chunk *next;
    size_t capacity; /* Even, so that a pair never parts. */
    double cells[];
};

struct buffer {
    /* The writer's. */
    double *vacant;
    size_t room;
    _Atomic uint64_t written;
    struct chunk *newest;
    /* The reader's. */
    struct chunk *oldest;
    size_t offset;
    uint64_t taken;
};

static inline uint64_t buffer_written(const struct buffer *buffer)
{
    return atomic_load_explicit(&buffer->written, memory_order_acquire);
}

/* Hands the reader the `count` cells that the writer has filled at `vacant`. */
static inline void buffer_publish(struct buffer *buffer, size_t count)
{
    buffer->vacant += count;
    buffer->room -= count;
    uint64_t written = atomic_load_explicit(&buffer->written, memory_order_relaxed);
    atomic_store_explicit(&buffer->written, written + count, memory_order_release);
}

/* Gives a writer with no room some more. Returns false if memory is exhausted. */
bool simstop__buffer_extend(struct buffer *buffer);

/* Moves out `count` published values or, given `tags`, that many (tag, value) pairs. A tag is
 * a time or a weight. */
void simstop__buffer_take(struct buffer *buffer, size_t count, double *values, double *tags);

void simstop__buffer_free(struct buffer *buffer);

#endif
