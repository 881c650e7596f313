#include "handover/feed.h"

#include <math.h>
#include <stdlib.h>

void simstop__add_feed(struct feed_list *feeds, struct feed *feed)
{
    if (feeds->last)
        feeds->last->next = feed;
    else
        feeds->first = feed;
    feeds->last = feed;
    feed->index = feeds->count++;
    feed->last_time = -INFINITY;
    feed->has_news = true;
}

void simstop__free_feed(struct feed *feed)
{
    simstop__buffer_free(&feed->buffer);
    free(feed->description.goal);
    free(feed->description.unit);
    free(feed->description.wildcard);
}

bool simstop__add_boundary(struct feed_list *feeds, double end_time)
{
    struct boundary *boundary = malloc(sizeof *boundary + feeds->count * sizeof(uint64_t));
    if (!boundary)
        return false;
    boundary->next = NULL;
    boundary->end_time = end_time;
    boundary->feed_count = feeds->count;
    for (struct feed *feed = feeds->first; feed; feed = feed->next) {
        boundary->written[feed->index] = buffer_written(&feed->buffer);
        feed->last_time = -INFINITY;
    }
    if (feeds->first_boundary)
        feeds->last_boundary->next = boundary;
    else
        feeds->first_boundary = boundary;
    feeds->last_boundary = boundary;
    return true;
}

void simstop__free_boundaries(struct boundary *first)
{
    for (struct boundary *next; first; first = next) {
        next = first->next;
        free(first);
    }
}
