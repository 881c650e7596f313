#include "api/handles.h"

#include "basics/text.h"

#include <stdlib.h>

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

simstop_run *simstop__new_run(void)
{
    pthread_once(&fork_handler_once, install_fork_handler);
    simstop_run *run = fork_handler_installed ? malloc(sizeof *run) : NULL;
    if (run)
        *run = (simstop_run){
            .mailbox = MAILBOX_INIT,
            .fork_count = fork_count,
            .placeholder = {.name = "", .run = run},
        };
    return run;
}

bool simstop__may_lock(simstop_run *run)
{
    if (run->fork_count == fork_count)
        return true;
    if (!run->settings.unmanaged) {
        struct failure failure = {0};
        simstop__fail(&failure, SIMSTOP_ERROR_USAGE,
                      "the run belongs to the parent process; call simstop_open after fork");
        simstop__mark_stopped(&run->mailbox, &failure);
    }
    return false;
}

bool simstop__enter(simstop_run *run)
{
    if (!simstop__may_lock(run))
        return false;
    simstop__lock(&run->mailbox);
    return true;
}

int simstop__raise(simstop_run *run, int code, const char *format, ...)
{
    struct failure failure = {.code = code};
    va_list arguments;
    va_start(arguments, format);
    simstop__format_line(failure.text, sizeof failure.text, format, arguments);
    va_end(arguments);

    if (!run->settings.unmanaged && simstop__enter(run)) {
        simstop__stop(&run->mailbox, &failure);
        simstop__unlock(&run->mailbox);
    }
    return run->mailbox.error_code;
}

int simstop__raise_memory(simstop_run *run)
{
    return simstop__raise(run, SIMSTOP_ERROR_SYSTEM, "out of memory");
}

int simstop__refuse(const simstop_metric *metric, const char *format, ...)
{
    char complaint[512];
    va_list arguments;
    va_start(arguments, format);
    simstop__format_line(complaint, sizeof complaint, format, arguments);
    va_end(arguments);

    if (!metric->pool)
        return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT, "metric \"%s\": %s",
                              metric->name, complaint);
    return simstop__raise(metric->run, SIMSTOP_ERROR_INPUT,
                          "metric \"%.500s\" in the pool \"%.500s\": %s", metric->name,
                          metric->pool->feed.name, complaint);
}
