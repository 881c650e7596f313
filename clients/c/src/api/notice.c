#include "api/notice.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>
#include <unistd.h>

static const char NOTICE[] = "simstop: no server is configured, so nothing will stop this "
                             "simulation; start it with `simstop run`\n";

/* A pipe has no MSG_NOSIGNAL, so the signal is blocked, and taken back if this write raised it. */
static void write_without_sigpipe(const char *text, size_t length)
{
    sigset_t sigpipe, previous, pending;
    sigemptyset(&sigpipe);
    sigaddset(&sigpipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &sigpipe, &previous);
    sigpending(&pending);
    if (write(STDERR_FILENO, text, length) < 0 && errno == EPIPE && !sigismember(&pending, SIGPIPE))
        sigtimedwait(&sigpipe, NULL, &(struct timespec){0});
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
}

void simstop__give_notice(void)
{
    static _Atomic pid_t noticed;
    pid_t process = getpid();
    if (atomic_exchange(&noticed, process) != process)
        write_without_sigpipe(NOTICE, sizeof NOTICE - 1);
}
