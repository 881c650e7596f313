/* Opening and closing a run, and reading how it stands. */
#include "api/handles.h"
#include "api/metric.h"
#include "api/notice.h"

#include <stdlib.h>

/* What a NULL run reports. */
static _Thread_local struct failure last_outcome;

static int report_null_run(void)
{
    last_outcome.code = SIMSTOP_OK;
    simstop__fail_memory(&last_outcome);
    return last_outcome.code;
}

simstop_run *simstop_open(const simstop_options *options)
{
    simstop_run *run = simstop__new_run();
    if (!run) {
        report_null_run();
        return NULL;
    }
    struct mailbox *mailbox = &run->mailbox;
    struct failure failure = {0};
    bool valid = simstop__read_settings(&run->settings, options, &failure);
    mailbox->assignment.seed = run->settings.seed;
    mailbox->assignment.replication = run->settings.replication;
    if (run->settings.unmanaged)
        simstop__give_notice();
    else if (valid)
        run->courier = simstop__start_courier(&run->settings, mailbox, &failure);
    if (failure.code)
        simstop__mark_stopped(mailbox, &failure);

    simstop__lock(mailbox);
    while (run->courier && !mailbox->joined && !is_stopped(mailbox))
        simstop__wait(mailbox);
    simstop__unlock(mailbox);
    return run;
}

int simstop_close(simstop_run *run)
{
    if (!run)
        return report_null_run();
    if (!simstop__enter(run)) {
        /* The fork may have caught the courier halfway through anything, so nothing is freed. */
        last_outcome = run->mailbox.error;
        return last_outcome.code;
    }
    if (!simstop__warn_of_long_turns(run->pools, &run->mailbox.warnings)) {
        struct failure failure = {0};
        simstop__fail_memory(&failure);
        simstop__stop(&run->mailbox, &failure);
    }
    run->mailbox.closing = true;
    run->mailbox.flushes_wanted++;
    simstop__unlock(&run->mailbox);
    if (run->courier)
        simstop__join_courier(run->courier);

    last_outcome = run->mailbox.error;
    simstop__free_answers(&run->answers);
    simstop__free_metrics(run);
    simstop__mailbox_free(&run->mailbox);
    free(run);
    return last_outcome.code;
}

int simstop_fail(simstop_run *run, const char *message)
{
    if (!run)
        return SIMSTOP_ERROR_SYSTEM;
    return simstop__raise(run, SIMSTOP_ERROR_MODEL, "%s",
                          message && *message ? message : "the model failed");
}

int simstop_warn(simstop_run *run, const char *text)
{
    if (!run)
        return SIMSTOP_ERROR_SYSTEM;
    if (!text || !*text || !simstop__enter(run))
        return simstop_error(run);
    bool enough_memory = simstop__add_warning(&run->mailbox.warnings, text);
    simstop__unlock(&run->mailbox);
    return enough_memory ? simstop_error(run) : simstop__raise_memory(run);
}

bool simstop_should_stop(const simstop_run *run)
{
    return !run || is_stopped(&run->mailbox);
}

bool simstop_is_managed(const simstop_run *run)
{
    return !run || !run->settings.unmanaged;
}

bool simstop_is_terminating(const simstop_run *run)
{
    return run && run->mailbox.assignment.terminating;
}

uint32_t simstop_seed(const simstop_run *run)
{
    return run ? run->mailbox.assignment.seed : 1;
}

uint32_t simstop_replication(const simstop_run *run)
{
    return run ? run->mailbox.assignment.replication : 0;
}

int simstop_error(const simstop_run *run)
{
    return run ? run->mailbox.error_code : last_outcome.code;
}

const char *simstop_error_message(const simstop_run *run)
{
    if (run)
        return simstop__error_text(&run->mailbox);
    return last_outcome.code ? last_outcome.text : "";
}

const char *simstop_version(void)
{
    return SIMSTOP_VERSION;
}
