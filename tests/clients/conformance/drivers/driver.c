/* The C driver; ../simulator.py describes the commands. */
#include <simstop.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FIELDS = 6, MOST_FLOODS = 1000, MOST_NUMBERS = 1 << 21 };

static double numbers[MOST_NUMBERS];
static bool has_end_time;
static double end_time;

static size_t read_numbers(const char *path)
{
    FILE *file = fopen(path, "rb");
    size_t count = file ? fread(numbers, sizeof *numbers, MOST_NUMBERS, file) : 0;
    if (!file || !feof(file))
        abort();
    fclose(file);
    return count;
}

static bool is(char **fields, const char *command)
{
    return strcmp(fields[0], command) == 0;
}

static uint64_t observe(simstop_run *run, simstop_metric *metric, char **fields)
{
    size_t count = read_numbers(fields[2]);
    if (is(fields, "flood")) {
        for (int n = 0; n < MOST_FLOODS && !simstop_should_stop(run); n++)
            simstop_observe_many(metric, numbers, count);
        return simstop_should_stop(run);
    } else if (is(fields, "many")) {
        simstop_observe_many(metric, numbers, count);
    } else if (is(fields, "each")) {
        for (size_t n = 0; n < count; n++)
            simstop_observe(metric, numbers[n]);
    } else if (is(fields, "timed")) {
        for (size_t n = 0; n < count; n += 2)
            simstop_observe_at(metric, numbers[n], numbers[n + 1]);
    } else if (is(fields, "spans")) {
        for (size_t n = 0; n < count; n += 2)
            simstop_observe_span(metric, numbers[n], numbers[n + 1]);
    } else if (is(fields, "amounts")) {
        for (size_t n = 0; n < count; n += 2)
            simstop_observe_amount(metric, numbers[n], numbers[n + 1]);
    } else if (is(fields, "weighted")) {
        for (size_t n = 0; n < count; n += 2)
            simstop_observe_weighted(metric, numbers[n], numbers[n + 1]);
    } else {
        abort();
    }
    return 0;
}

static simstop_metric *get_metric(simstop_run *run, char **fields)
{
    simstop_goal goal = SIMSTOP_GOAL_INIT;
    if (is(fields, "over_runs")) {
        goal.result = atoi(fields[2]);
        goal.min_observations = strtoull(fields[3], NULL, 10);
        return simstop_get_metric_with_goal(run, fields[1], &goal);
    }
    if (!is(fields, "metric") || !fields[2])
        return simstop_get_metric(run, fields[1]);
    double quantile = atof(fields[2]);
    goal.quantiles = &quantile;
    goal.quantile_count = 1;
    goal.precision = atof(fields[3]);
    return simstop_get_metric_with_goal(run, fields[1], &goal);
}

static uint64_t obey(simstop_run *run, char **fields)
{
    if (is(fields, "end_repetition"))
        return fields[1] ? simstop_end_repetition_at(run, atof(fields[1]))
                         : simstop_end_repetition(run);
    if (is(fields, "close")) {
        has_end_time = true;
        end_time = atof(fields[1]);
        return 0;
    }
    if (is(fields, "open_another"))
        return simstop_close(simstop_open(NULL));
    if (is(fields, "should_stop"))
        return simstop_should_stop(run);
    if (is(fields, "received")) {
        const simstop_verdict *verdict = simstop_fetch_verdict(run);
        return verdict ? verdict->received : 0;
    }

    simstop_metric *metric = get_metric(run, fields);
    if (is(fields, "metric") || is(fields, "over_runs"))
        return 0;
    if (is(fields, "unit"))
        return simstop_set_unit(metric, fields[2]);
    if (is(fields, "is_named"))
        return strcmp(simstop_metric_name(metric), fields[2]) == 0;
    if (is(fields, "estimate"))
        return simstop_submit_estimate(metric, atol(fields[2]), atof(fields[3]), atof(fields[4]),
                                       atof(fields[5]));
    if (is(fields, "checkpoint")) {
        simstop_checkpoint(run);
        const simstop_result *result = simstop_get_result(metric);
        return result ? result->observations : 0;
    }
    return observe(run, metric, fields);
}

int main(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    simstop_run *run = simstop_open(NULL);
    if (!simstop_error(run))
        printf("%d %u %u\n", simstop_is_managed(run), simstop_replication(run), simstop_seed(run));

    char line[8192];
    while (!simstop_error(run) && fgets(line, sizeof line, stdin)) {
        char *rest = line, *fields[MOST_FIELDS];
        line[strcspn(line, "\n")] = '\0';
        for (int n = 0; n < MOST_FIELDS; n++)
            fields[n] = strsep(&rest, "\t");
        printf("%llu\n", (unsigned long long)obey(run, fields));
    }
    if ((has_end_time ? simstop_close_at(run, end_time) : simstop_close(run)) == SIMSTOP_OK)
        return 0;
    fprintf(stderr, "%s\n", simstop_error_message(NULL));
    return 1;
}
