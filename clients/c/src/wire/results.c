#include "wire/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static int compare_reports(const void *a, const void *b)
{
    const Simstop__V1__MetricReport *const *left = a, *const *right = b;
    return strcmp((*left)->name, (*right)->name);
}

static int compare_name_to_report(const void *name, const void *report)
{
    return strcmp(name, (*(const Simstop__V1__MetricReport *const *)report)->name);
}

/* The public enums have the protocol's numbers, so new values pass through. */
static simstop_estimate convert_estimate(const Simstop__V1__Estimate *estimate)
{
    const Simstop__V1__Interval *interval = estimate->interval;
    return (simstop_estimate){
        .statistic = (int)estimate->statistic,
        .has_interval = interval != NULL,
        .parameter = estimate->parameter,
        .value = estimate->value,
        .low = interval ? interval->low : (double)NAN,
        .high = interval ? interval->high : (double)NAN,
        .decision = (int)estimate->decision,
    };
}

static const simstop_estimate *const *add_estimates(struct results *results,
                                                    Simstop__V1__Estimate **estimates, size_t count)
{
    const simstop_estimate **pointers = results->estimate_pointers + results->estimate_count;
    for (size_t i = 0; i < count; i++) {
        simstop_estimate *estimate = &results->estimates[results->estimate_count++];
        *estimate = convert_estimate(estimates[i]);
        pointers[i] = estimate;
    }
    return pointers;
}

static void convert_metric(struct results *results, size_t index)
{
    const Simstop__V1__MetricReport *metric = results->reply->report->metrics[index];
    const Simstop__V1__Extrapolation *tail = metric->extrapolation;
    results->by_metric[index] = (simstop_result){
        .status = (int)metric->status,
        .observations = metric->observations,
        .discarded = metric->discarded,
        .estimate_count = metric->n_estimates,
        .estimates = add_estimates(results, metric->estimates, metric->n_estimates),
        .warning_count = metric->n_warnings,
        .warnings = (const char *const *)metric->warnings,
        .extrapolation = tail ? &results->extrapolations[index] : NULL,
        .run_result = (int)metric->run_result,
    };
    if (tail)
        results->extrapolations[index] = (simstop_extrapolation){
            .estimate_count = tail->n_estimates,
            .estimates = add_estimates(results, tail->estimates, tail->n_estimates),
            .withheld = tail->withheld,
            .observed_maximum = tail->observed_maximum,
            .peaks = tail->peaks,
            .shape = tail->shape,
            .fit = tail->fit,
        };
}

static bool allocate(struct results *results, const Simstop__V1__Report *report)
{
    size_t capacity = 1; /* calloc may answer a request for nothing with NULL. */
    for (size_t i = 0; i < report->n_metrics; i++) {
        const Simstop__V1__MetricReport *metric = report->metrics[i];
        capacity += metric->n_estimates;
        capacity += metric->extrapolation ? metric->extrapolation->n_estimates : 0;
    }
    results->by_metric = calloc(report->n_metrics, sizeof *results->by_metric);
    results->extrapolations = calloc(report->n_metrics, sizeof *results->extrapolations);
    results->estimates = calloc(capacity, sizeof *results->estimates);
    results->estimate_pointers = calloc(capacity, sizeof *results->estimate_pointers);
    return results->by_metric && results->extrapolations && results->estimates &&
           results->estimate_pointers;
}

bool simstop__results_replace(struct results *results, Simstop__V1__CheckpointResponse *reply)
{
    simstop__results_free(results);
    results->reply = reply;
    Simstop__V1__Report *report = reply->report;
    if (!report || report->n_metrics == 0)
        return true;
    if (!allocate(results, report)) {
        simstop__results_free(results);
        return false;
    }
    /* The server's idea of order need not be strcmp's. */
    qsort(report->metrics, report->n_metrics, sizeof *report->metrics, compare_reports);
    for (size_t i = 0; i < report->n_metrics; i++)
        convert_metric(results, i);
    return true;
}

const simstop_result *simstop__results_find(const struct results *results, const char *name)
{
    if (!results->by_metric)
        return NULL;
    const Simstop__V1__Report *report = results->reply->report;
    Simstop__V1__MetricReport **found = bsearch(name, report->metrics, report->n_metrics,
                                                sizeof *report->metrics, compare_name_to_report);
    return found ? &results->by_metric[found - report->metrics] : NULL;
}

void simstop__results_free(struct results *results)
{
    simstop__v1__checkpoint_response__free_unpacked(results->reply, NULL);
    free(results->by_metric);
    free(results->extrapolations);
    free(results->estimates);
    free(results->estimate_pointers);
    *results = (struct results){0};
}
