/* A metric's name, unit and wildcard. */
#include "api/handles.h"
#include "basics/text.h"

#include <string.h>

enum { MAX_UNIT_BYTES = 40 };

const char *simstop_metric_name(const simstop_metric *metric)
{
    if (!metric)
        return "";
    return metric->pool ? metric->pool->feed.name : metric->name;
}

bool simstop_is_named(const simstop_metric *metric)
{
    if (!metric || !metric->run)
        return false;
    const struct assignment *assignment = &metric->run->mailbox.assignment;
    for (size_t i = 0; i < assignment->goal_pattern_count; i++)
        if (strcmp(assignment->goal_patterns[i], simstop_metric_name(metric)) == 0)
            return true;
    return false;
}

/* Sets a text of the metric's description, unless it has one. Returns the text that then holds;
 * NULL if none was given, or on failure. */
static const char *settle(simstop_metric *metric, char **part, const char *text, const char *role,
                          size_t max_bytes)
{
    if (!text || !*text)
        return NULL;
    if (!simstop__is_name(text, max_bytes)) {
        simstop__refuse(metric, "a %s must be up to %zu bytes of UTF-8, not \"%.100s\"", role,
                        max_bytes, text);
        return NULL;
    }
    simstop_run *run = metric->run;
    if (metric == &run->placeholder || !simstop__enter(run))
        return NULL;
    if (!*part) {
        *part = strdup(text);
        feed_of(metric)->has_news = true;
    }
    const char *settled = *part;
    simstop__unlock(&run->mailbox);
    if (!settled)
        simstop__raise_memory(run);
    return settled;
}

int simstop_set_unit(simstop_metric *metric, const char *unit)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    const char *settled =
        settle(metric, &feed_of(metric)->description.unit, unit, "unit", MAX_UNIT_BYTES);
    if (settled && strcmp(settled, unit) != 0)
        return simstop__refuse(metric, "the unit \"%s\" differs from \"%s\", given before; %s",
                               unit, settled,
                               metric->pool ? "pool only metrics of one unit" : "keep to one unit");
    return simstop_error(metric->run);
}

int simstop_set_wildcard(simstop_metric *metric, const char *pattern)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    settle(metric, &feed_of(metric)->description.wildcard, pattern, "wildcard", MAX_NAME_BYTES);
    return simstop_error(metric->run);
}
