#include "delivery/window.h"

#include <stdlib.h>

enum { WINDOW_BYTES = 16 << 20 };

bool simstop__window_is_full(const struct window *window)
{
    return window->bytes >= WINDOW_BYTES;
}

void simstop__window_add(struct window *window, struct batch *batch)
{
    batch->message.sequence = ++window->last_sequence;
    batch->next = NULL;
    if (window->oldest)
        window->newest->next = batch;
    else
        window->oldest = batch;
    window->newest = batch;
    if (!window->unsent)
        window->unsent = batch;
    window->bytes += batch->bytes;
}

void simstop__window_release(struct window *window, uint64_t sequence)
{
    while (window->oldest && window->oldest->message.sequence <= sequence) {
        struct batch *batch = window->oldest;
        window->oldest = batch->next;
        if (window->unsent == batch)
            window->unsent = batch->next;
        window->bytes -= batch->bytes;
        free(batch);
    }
}

void simstop__window_rewind(struct window *window, uint64_t sequence)
{
    window->unsent = window->oldest;
    while (window->unsent && window->unsent->message.sequence <= sequence)
        window->unsent = window->unsent->next;
}
