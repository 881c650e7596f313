#include "query.h"

#include "run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Has the courier make a call. Returns the reply, or NULL if the run is unmanaged or has failed. */
static void *ask(simstop_run *run, struct query query)
{
    if (!run->courier || simstop_error(run) || !simstop__enter(run))
        return NULL;
    if (query.kind == QUERY_CHECKPOINT)
        query.flush = ++run->flushes_wanted;
    run->query = &query;
    simstop__wake_courier(run->courier);
    while (run->query && !run->lost_server.code)
        simstop__wait(run);

    if (run->query)
        simstop__stop(run, &run->lost_server);
    run->query = NULL;
    simstop__unlock(run);
    return query.reply;
}

static void free_results(struct answers *answers)
{
    simstop__v1__checkpoint_response__free_unpacked(answers->checkpoint, NULL);
    free(answers->results);
    free(answers->estimates);
    free(answers->estimate_pointers);
    answers->checkpoint = NULL;
    answers->results = NULL;
    answers->estimates = NULL;
    answers->estimate_pointers = NULL;
}

void simstop__free_answers(struct answers *answers)
{
    free_results(answers);
    simstop__v1__should_stop_response__free_unpacked(answers->should_stop, NULL);
}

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
    };
}

/* Returns false if memory is exhausted. */
static bool convert_report(struct answers *answers, Simstop__V1__Report *report)
{
    /* The server's idea of order need not be strcmp's. */
    qsort(report->metrics, report->n_metrics, sizeof *report->metrics, compare_reports);

    size_t capacity = 1; /* calloc may answer a request for nothing with NULL. */
    for (size_t i = 0; i < report->n_metrics; i++)
        capacity += report->metrics[i]->n_estimates;
    answers->results = calloc(report->n_metrics, sizeof *answers->results);
    answers->estimates = calloc(capacity, sizeof *answers->estimates);
    answers->estimate_pointers = calloc(capacity, sizeof *answers->estimate_pointers);
    if (!answers->results || !answers->estimates || !answers->estimate_pointers)
        return false;

    size_t used = 0;
    for (size_t i = 0; i < report->n_metrics; i++) {
        const Simstop__V1__MetricReport *metric = report->metrics[i];
        answers->results[i] = (simstop_result){
            .status = (int)metric->status,
            .observations = metric->observations,
            .discarded = metric->discarded,
            .estimate_count = metric->n_estimates,
            .estimates = answers->estimate_pointers + used,
            .warning_count = metric->n_warnings,
            .warnings = (const char *const *)metric->warnings,
        };
        for (size_t j = 0; j < metric->n_estimates; j++, used++) {
            answers->estimates[used] = convert_estimate(metric->estimates[j]);
            answers->estimate_pointers[used] = &answers->estimates[used];
        }
    }
    return true;
}

static int checkpoint(simstop_run *run, Simstop__V1__LocalEstimate *estimate)
{
    struct query query = {.kind = QUERY_CHECKPOINT, .estimate = estimate};
    Simstop__V1__CheckpointResponse *reply = ask(run, query);
    if (!reply)
        return simstop_error(run);

    free_results(&run->answers);
    run->answers.checkpoint = reply;
    Simstop__V1__Report *report = reply->report;
    if (report && report->n_metrics > 0 && !convert_report(&run->answers, report)) {
        free_results(&run->answers);
        simstop__raise_memory(run);
    }
    return simstop_error(run);
}

int simstop_checkpoint(simstop_run *run)
{
    return run ? checkpoint(run, NULL) : SIMSTOP_ERROR_SYSTEM;
}

int simstop_submit_estimate(simstop_metric *metric, uint64_t count, double mean,
                            double variance_of_mean, double degrees_of_freedom)
{
    if (!metric)
        return SIMSTOP_ERROR_SYSTEM;
    bool finite = isfinite(mean) && isfinite(variance_of_mean) && isfinite(degrees_of_freedom);
    if (!finite || count == 0 || variance_of_mean < 0 || degrees_of_freedom <= 0)
        return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                              "metric \"%s\" has a bad local estimate: its numbers must be finite, "
                              "its count and degrees of freedom above 0, and its variance not "
                              "negative",
                              metric->name);
    Simstop__V1__LocalEstimate estimate = SIMSTOP__V1__LOCAL_ESTIMATE__INIT;
    estimate.metric = (char *)metric->name;
    estimate.count = count;
    estimate.mean = mean;
    estimate.variance_of_mean = variance_of_mean;
    estimate.degrees_of_freedom = degrees_of_freedom;
    return checkpoint(metric->run, &estimate);
}

const simstop_result *simstop_get_result(const simstop_metric *metric)
{
    if (!metric || !metric->run->answers.results)
        return NULL;
    const struct answers *answers = &metric->run->answers;
    const Simstop__V1__Report *report = answers->checkpoint->report;
    Simstop__V1__MetricReport **found = bsearch(metric->name, report->metrics, report->n_metrics,
                                                sizeof *report->metrics, compare_name_to_report);
    return found ? &answers->results[found - report->metrics] : NULL;
}

const simstop_verdict *simstop_fetch_verdict(simstop_run *run)
{
    struct query query = {.kind = QUERY_SHOULD_STOP};
    Simstop__V1__ShouldStopResponse *reply = run ? ask(run, query) : NULL;
    if (!reply)
        return NULL;
    struct answers *answers = &run->answers;
    simstop__v1__should_stop_response__free_unpacked(answers->should_stop, NULL);
    answers->should_stop = reply;

    answers->verdict = (simstop_verdict){.reason = ""};
    if (reply->verdict) {
        answers->verdict.status = (int)reply->verdict->status;
        answers->verdict.stop = reply->verdict->stop;
        answers->verdict.reason = reply->verdict->reason;
    }
    if (reply->progress) {
        answers->verdict.received = reply->progress->received;
        answers->verdict.progress = reply->progress->fraction;
    }
    return &answers->verdict;
}
