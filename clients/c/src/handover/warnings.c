#include "handover/warnings.h"

#include "basics/text.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_WARNING_CHARACTERS = 1000 };

bool simstop__add_warning(struct warnings *warnings, const char *text)
{
    if (warnings->count == MAX_WARNINGS)
        return true;
    char line[MAX_WARNING_CHARACTERS * MAX_CHARACTER_BYTES + 1];
    simstop__copy_line(line, MAX_WARNING_CHARACTERS, text);
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->texts[i], line) == 0)
            return true;
    char *copy = strdup(line);
    if (copy)
        warnings->texts[warnings->count++] = copy;
    return copy != NULL;
}

void simstop__free_warnings(struct warnings *warnings)
{
    while (warnings->count > 0)
        free(warnings->texts[--warnings->count]);
}
