/* A run's life: opening, its lock, its error, and closing. */
#include "api/run.h"

#include "api/notice.h"
#include "basics/text.h"

#include <stdlib.h>

/* What a NULL run reports. */
static _Thread_local struct failure last_outcome;

/* Tells a child from its parent without the system call that getpid costs. */
static unsigned fork_count;
static pthread_once_t fork_handler_once = PTHREAD_ONCE_INIT;
static bool fork_handler_installed;

static void count_fork(void)
{
    fork_count++;
}

static void install_fork_handler(void)
{
    fork_handler_installed = pthread_atfork(NULL, NULL, count_fork) == 0;
}

static void mark_stopped(simstop_run *run, const struct failure *failure)
{
    if (failure && !run->error_code) {
        run->error = *failure;
        run->error_code = failure->code;
    }
    run->stopped = true;
}

bool simstop__enter(simstop_run *run)
{
    if (run->fork_count == fork_count) {
        simstop__lock(run);
        return true;
    }
    if (!run->settings.unmanaged) {
        struct failure failure = {0};
        simstop__fail(&failure, SIMSTOP_ERROR_USAGE,
                      "the run belongs to the parent process; call simstop_open after fork");
        mark_stopped(run, &failure);
    }
    return false;
}

void simstop__lock(simstop_run *run)
{
    pthread_mutex_lock(&run->lock);
}

void simstop__unlock(simstop_run *run)
{
    pthread_mutex_unlock(&run->lock);
}

void simstop__wait(simstop_run *run)
{
    pthread_cond_wait(&run->changed, &run->lock);
}

void simstop__notify(simstop_run *run)
{
    pthread_cond_broadcast(&run->changed);
}

void simstop__stop(simstop_run *run, const struct failure *failure)
{
    mark_stopped(run, failure);
    simstop__notify(run);
}

int simstop__raise(simstop_run *run, int code, const char *format, ...)
{
    struct failure failure = {.code = code};
    va_list arguments;
    va_start(arguments, format);
    simstop__format_line(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);

    if (!run->settings.unmanaged && simstop__enter(run)) {
        simstop__stop(run, &failure);
        simstop__unlock(run);
    }
    return run->error_code;
}

int simstop__raise_memory(simstop_run *run)
{
    return simstop__raise(run, SIMSTOP_ERROR_SYSTEM, "out of memory");
}

static int report_null_run(void)
{
    last_outcome.code = SIMSTOP_OK;
    simstop__fail_memory(&last_outcome);
    return last_outcome.code;
}

simstop_run *simstop_open(const simstop_options *options)
{
    pthread_once(&fork_handler_once, install_fork_handler);
    simstop_run *run = fork_handler_installed ? malloc(sizeof *run) : NULL;
    if (!run) {
        report_null_run();
        return NULL;
    }
    *run = (simstop_run){
        .fork_count = fork_count,
        .placeholder = {.name = "", .run = run},
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
    };

    struct failure failure = {0};
    bool valid = simstop__read_settings(&run->settings, options, &failure);
    run->seed = run->settings.seed;
    run->replication = run->settings.replication;
    if (run->settings.unmanaged)
        simstop__give_notice();
    else if (valid)
        run->courier = simstop__start_courier(run, &failure);
    if (failure.code)
        mark_stopped(run, &failure);

    simstop__lock(run);
    while (run->courier && !run->joined && !is_stopped(run))
        simstop__wait(run);
    simstop__unlock(run);
    return run;
}

int simstop_close(simstop_run *run)
{
    if (!run)
        return report_null_run();
    if (!simstop__enter(run)) {
        /* The fork may have caught the courier halfway through anything, so nothing is freed. */
        last_outcome = run->error;
        return last_outcome.code;
    }
    run->closing = true;
    run->flushes_wanted++;
    simstop__unlock(run);
    if (run->courier)
        simstop__join_courier(run->courier);

    last_outcome = run->error;
    simstop__free_answers(&run->answers);
    simstop__free_metrics(&run->metrics);
    pthread_cond_destroy(&run->changed);
    pthread_mutex_destroy(&run->lock);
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

bool simstop_should_stop(const simstop_run *run)
{
    return !run || is_stopped(run);
}

bool simstop_is_managed(const simstop_run *run)
{
    return !run || !run->settings.unmanaged;
}

bool simstop_is_terminating(const simstop_run *run)
{
    return run && run->terminating;
}

uint32_t simstop_seed(const simstop_run *run)
{
    return run ? run->seed : 1;
}

uint32_t simstop_replication(const simstop_run *run)
{
    return run ? run->replication : 0;
}

int simstop_error(const simstop_run *run)
{
    return run ? run->error_code : last_outcome.code;
}

const char *simstop_error_message(const simstop_run *run)
{
    if (!simstop_error(run))
        return "";
    return run ? run->error.text : last_outcome.text;
}

const char *simstop_version(void)
{
    return SIMSTOP_VERSION;
}
