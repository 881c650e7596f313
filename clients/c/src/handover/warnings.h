/* The model's warnings, kept for the Goodbye within the limits that the report has. */
#ifndef SIMSTOP_WARNINGS_H
#define SIMSTOP_WARNINGS_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_WARNINGS = 20 };

struct warnings {
    char *texts[MAX_WARNINGS];
    size_t count;
};

/* Keeps a copy, unless it has one or is full. Returns false if memory is exhausted. */
bool simstop__add_warning(struct warnings *warnings, const char *text);

void simstop__free_warnings(struct warnings *warnings);

#endif
