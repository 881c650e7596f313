#include "goals.h"

#include <stdlib.h>
#include <string.h>

#define FIELD(name) \
    if (strcmp(key, #name) == 0) \
    goal.name = value
#define ARRAY(name, count) \
    if (strcmp(key, #name) == 0) { \
        name[goal.count++] = value; \
        goal.name = name; \
    }

const simstop_goal *parse_goal(char **settings, int count)
{
    static double quantiles[8], exceeds[8], extrapolate[8];
    static simstop_goal goal;
    goal = (simstop_goal)SIMSTOP_GOAL_INIT;
    for (int i = 0; i < count; i++) {
        const char *key = strsep(&settings[i], "=");
        double value = strtod(settings[i], NULL);
        FIELD(size);
        FIELD(mean);
        ARRAY(quantiles, quantile_count);
        FIELD(quantile_count);
        ARRAY(exceeds, exceed_count);
        FIELD(cdf);
        FIELD(precision);
        FIELD(abs_precision);
        FIELD(confidence);
        FIELD(max_observations);
        FIELD(min_observations);
        FIELD(below);
        ARRAY(extrapolate, extrapolate_count);
        FIELD(result);
    }
    return &goal;
}
