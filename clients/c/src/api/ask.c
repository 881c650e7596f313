/* The public calls that ask the server, and wait for its answer. */
#include "api/handles.h"

#include <math.h>

/* Has the courier make a call. Returns the reply, or NULL if the run is unmanaged or has failed. */
static void *ask(simstop_run *run, struct query query)
{
    if (!run->courier || simstop_error(run) || !simstop__enter(run))
        return NULL;
    struct mailbox *mailbox = &run->mailbox;
    if (query.kind == QUERY_CHECKPOINT)
        query.flush = ++mailbox->flushes_wanted;
    mailbox->query = &query;
    simstop__wake_courier(run->courier);
    while (mailbox->query && !mailbox->lost_server.code)
        simstop__wait(mailbox);

    if (mailbox->query)
        simstop__stop(mailbox, &mailbox->lost_server);
    mailbox->query = NULL;
    simstop__unlock(mailbox);
    return query.reply;
}

static int checkpoint(simstop_run *run, Simstop__V1__LocalEstimate *estimate)
{
    struct query query = {.kind = QUERY_CHECKPOINT, .estimate = estimate};
    Simstop__V1__CheckpointResponse *reply = ask(run, query);
    if (reply && !simstop__results_replace(&run->answers.results, reply))
        simstop__raise_memory(run);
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
    if (metric->pool)
        return simstop__refuse(metric, "a local estimate cannot be pooled with other metrics; "
                                       "observe the values, or leave this metric out of the pool");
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
    if (!metric)
        return NULL;
    return simstop__results_find(&metric->run->answers.results, simstop_metric_name(metric));
}

const simstop_verdict *simstop_fetch_verdict(simstop_run *run)
{
    struct query query = {.kind = QUERY_SHOULD_STOP};
    Simstop__V1__ShouldStopResponse *reply = run ? ask(run, query) : NULL;
    return reply ? simstop__keep_verdict(&run->answers, reply) : NULL;
}
