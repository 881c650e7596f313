#include "handover/buffer.h"

#include <stdlib.h>
#include <string.h>

/* A metric keeps its newest chunk for good, so 10,000 busy ones hold 80 MB. */
enum { FIRST_CAPACITY = 16, MAX_CAPACITY = 1024 };

bool simstop__buffer_extend(struct buffer *buffer)
{
    size_t capacity = buffer->newest ? 2 * buffer->newest->capacity : FIRST_CAPACITY;
    if (capacity > MAX_CAPACITY)
        capacity = MAX_CAPACITY;
    struct chunk *chunk = malloc(sizeof *chunk + capacity * sizeof(double));
    if (!chunk)
        return false;
    chunk->next = NULL;
    chunk->capacity = capacity;

    if (buffer->newest)
        buffer->newest->next = chunk;
    else
        buffer->oldest = chunk;
    buffer->newest = chunk;
    buffer->vacant = chunk->cells;
    buffer->room = capacity;
    return true;
}

static void free_oldest(struct buffer *buffer)
{
    struct chunk *spent = buffer->oldest;
    buffer->oldest = spent->next;
    buffer->offset = 0;
    free(spent);
}

void simstop__buffer_take(struct buffer *buffer, size_t count, double *values, double *tags)
{
    size_t width = tags ? 2 : 1;
    for (size_t done = 0; done < count;) {
        /* Only a published value beyond a chunk proves that the writer has left it. */
        if (buffer->offset == buffer->oldest->capacity)
            free_oldest(buffer);

        const double *cells = buffer->oldest->cells + buffer->offset;
        size_t step = (buffer->oldest->capacity - buffer->offset) / width;
        if (step > count - done)
            step = count - done;
        if (tags) {
            for (size_t i = 0; i < step; i++) {
                tags[done + i] = cells[2 * i];
                values[done + i] = cells[2 * i + 1];
            }
        } else {
            memcpy(values + done, cells, step * sizeof *cells);
        }
        buffer->offset += step * width;
        done += step;
    }
    buffer->taken += count * width;
}

void simstop__buffer_free(struct buffer *buffer)
{
    while (buffer->oldest)
        free_oldest(buffer);
}
