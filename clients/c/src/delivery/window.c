#include "delivery/window.h"

#include <stdlib.h>

enum { WINDOW_BYTES = 16 << 20 };

bool simstop__window_is_full(const struct window *window)
{
    return window->bytes >= WINDOW_BYTES;
}

void simstop__window_add(struct window *window, struct parcel *parcel)
{
    parcel->message.sequence = ++window->last_sequence;
    parcel->next = NULL;
    if (window->oldest)
        window->newest->next = parcel;
    else
        window->oldest = parcel;
    window->newest = parcel;
    if (!window->unsent)
        window->unsent = parcel;
    window->bytes += parcel->bytes;
}

void simstop__window_release(struct window *window, uint64_t sequence)
{
    while (window->oldest && window->oldest->message.sequence <= sequence) {
        struct parcel *parcel = window->oldest;
        window->oldest = parcel->next;
        if (window->unsent == parcel)
            window->unsent = parcel->next;
        window->bytes -= parcel->bytes;
        free(parcel);
    }
}

void simstop__window_rewind(struct window *window, uint64_t sequence)
{
    window->unsent = window->oldest;
    while (window->unsent && window->unsent->message.sequence <= sequence)
        window->unsent = window->unsent->next;
}
