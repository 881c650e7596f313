#include "wire/goal.h"

#include "basics/sized.h"

#include <stdlib.h>
#include <string.h>

/* Above the server's limits. It keeps a stray count from overflowing, and a goal in one parcel. */
enum { MAX_NUMBERS = 100000 };

static const struct sized_type GOAL_TYPE = {
    .name = "simstop_goal",
    .initializer = "SIMSTOP_GOAL_INIT",
    .oldest_size = offsetof(simstop_goal, result) + sizeof(int),
    .size = sizeof(simstop_goal),
};

static bool check_array(const char *metric, const char *field, const double *numbers, size_t count,
                        struct failure *failure)
{
    if (count <= MAX_NUMBERS && (numbers || count == 0))
        return true;
    return simstop__fail(failure, SIMSTOP_ERROR_INPUT,
                         "metric \"%s\": the goal's %s array, with a count of %zu, is %s", metric,
                         field, count, numbers ? "too long" : "NULL");
}

static double *copy_array(double **storage, const double *numbers, size_t count)
{
    double *copy = *storage;
    if (count > 0)
        memcpy(copy, numbers, count * sizeof *numbers);
    *storage += count;
    return copy;
}

static Simstop__V1__Goal *make_message(const simstop_goal *goal)
{
    size_t numbers = goal->quantile_count + goal->exceed_count + goal->extrapolate_count;
    Simstop__V1__Goal *message = malloc(sizeof *message + numbers * sizeof(double));
    if (!message)
        return NULL;
    double *storage = (double *)(message + 1);
    simstop__v1__goal__init(message);
    message->mean = goal->mean;
    message->quantiles = copy_array(&storage, goal->quantiles, goal->quantile_count);
    message->n_quantiles = goal->quantile_count;
    message->exceeds = copy_array(&storage, goal->exceeds, goal->exceed_count);
    message->n_exceeds = goal->exceed_count;
    message->cdf = goal->cdf;
    message->precision = goal->precision;
    message->abs_precision = goal->abs_precision;
    message->confidence = goal->confidence;
    message->max_observations = goal->max_observations;
    message->min_observations = goal->min_observations;
    message->below = goal->below;
    message->extrapolate = copy_array(&storage, goal->extrapolate, goal->extrapolate_count);
    message->n_extrapolate = goal->extrapolate_count;
    message->result = (Simstop__V1__RunResult)goal->result;
    return message;
}

Simstop__V1__Goal *simstop__copy_goal(const simstop_goal *given, const char *metric,
                                      struct failure *failure)
{
    simstop_goal goal = SIMSTOP_GOAL_INIT;
    if (!given || !simstop__copy_sized(&goal, given, &GOAL_TYPE, failure) ||
        !check_array(metric, "quantiles", goal.quantiles, goal.quantile_count, failure) ||
        !check_array(metric, "exceeds", goal.exceeds, goal.exceed_count, failure) ||
        !check_array(metric, "extrapolate", goal.extrapolate, goal.extrapolate_count, failure))
        return NULL;

    Simstop__V1__Goal *message = make_message(&goal);
    if (!message)
        simstop__fail_memory(failure);
    else if (simstop__v1__goal__get_packed_size(message) > 0)
        return message;
    free(message);
    return NULL;
}

static bool same_array(const double *a, size_t a_count, const double *b, size_t b_count)
{
    return a_count == b_count && memcmp(a, b, a_count * sizeof *a) == 0;
}

/* By bits, so that a NaN is left for the server to name. */
static bool same(double a, double b)
{
    return same_array(&a, 1, &b, 1);
}

bool simstop__goals_are_equal(const Simstop__V1__Goal *a, const Simstop__V1__Goal *b)
{
    return a->mean == b->mean && a->cdf == b->cdf && a->result == b->result &&
           a->max_observations == b->max_observations &&
           a->min_observations == b->min_observations && same(a->below, b->below) &&
           same(a->precision, b->precision) && same(a->abs_precision, b->abs_precision) &&
           same(a->confidence, b->confidence) &&
           same_array(a->quantiles, a->n_quantiles, b->quantiles, b->n_quantiles) &&
           same_array(a->exceeds, a->n_exceeds, b->exceeds, b->n_exceeds) &&
           same_array(a->extrapolate, a->n_extrapolate, b->extrapolate, b->n_extrapolate);
}
