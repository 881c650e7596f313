/* A simulator that the tests steer. It reads one command a line and answers with one line, and
 * in both the fields are separated by tabs. */
#include "failing_allocator.h"
#include "goals.h"
#include "json.h"

#include <simstop.h>

#include <inttypes.h>
#include <limits.h>
#include <locale.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_FIELDS = 64, MAX_THREADS = 16 };

static simstop_run *run;
static char *fields[MAX_FIELDS]; /* The command, then its arguments. */
static int field_count;
static pthread_t background;

static long integer(int field)
{
    return atol(fields[field]);
}

static double real(int field)
{
    return strtod(fields[field], NULL);
}

static simstop_metric *metric(void)
{
    return simstop_get_metric(run, fields[1]);
}

static void answer(long number)
{
    printf("%ld", number);
}

static void open_from_environment(void)
{
    run = simstop_open(NULL);
    answer(simstop_error(run));
}

/* address, experiment, replication, timeout, bytes beyond the known size, an unknown option */
static void open_with(void)
{
    struct {
        simstop_options known;
        int64_t unknown;
    } options = {SIMSTOP_OPTIONS_INIT, integer(6)};
    options.known.address = fields[1];
    options.known.experiment = fields[2];
    options.known.replication = integer(3);
    options.known.timeout = real(4);
    options.known.size += integer(5);
    run = simstop_open(&options.known);
    answer(simstop_error(run));
}

static void open_with_credentials(void)
{
    simstop_options options = SIMSTOP_OPTIONS_INIT;
    options.token = fields[1];
    options.ca_file = fields[2];
    run = simstop_open(&options);
    answer(simstop_error(run));
}

static void close_run(void)
{
    int code = simstop_close(run);
    run = NULL;
    printf("%d\t%s", code, simstop_error_message(NULL));
}

static void identity(void)
{
    printf("%d\t%" PRIu32 "\t%" PRIu32, simstop_is_managed(run), simstop_replication(run),
           simstop_seed(run));
}

static void error(void)
{
    printf("%d\t%s", simstop_error(run), simstop_error_message(run));
}

static void handle(void)
{
    answer((long)metric());
}

static void goal(void)
{
    answer((long)simstop_get_metric_with_goal(run, fields[1],
                                              parse_goal(fields + 2, field_count - 2)));
}

static void end_repetition(void)
{
    answer(simstop_end_repetition(run));
}

static void give_up(void)
{
    answer(simstop_fail(run, fields[1]));
}

static void observe_weighted(void)
{
    answer(simstop_observe_weighted(metric(), real(2), real(3)));
}

static void observe(void)
{
    answer(simstop_observe(metric(), real(2)));
}

static void observe_at(void)
{
    answer(simstop_observe_at(metric(), real(2), real(3)));
}

static void observe_span(void)
{
    answer(simstop_observe_span(metric(), real(2), real(3)));
}

static void observe_amount(void)
{
    answer(simstop_observe_amount(metric(), real(2), real(3)));
}

/* A command's last text is NULL if it is left out. */
static const char *text(int field)
{
    return field < field_count ? fields[field] : NULL;
}

static void unit(void)
{
    answer(simstop_set_unit(metric(), text(2)));
}

static void wildcard(void)
{
    answer(simstop_set_wildcard(metric(), text(2)));
}

static void warning(void)
{
    answer(simstop_warn(run, text(1)));
}

static void reported_name(void)
{
    fputs(simstop_metric_name(metric()), stdout);
}

static void observe_many(void)
{
    double values[MAX_FIELDS];
    for (int i = 2; i < field_count; i++)
        values[i - 2] = real(i);
    answer(simstop_observe_many(metric(), values, field_count - 2));
}

/* The ramps are 0, 1, 2, ..., in which a lost, repeated or misplaced value shows. */
static void feed_ramp(simstop_metric *target, long count)
{
    for (long i = 0; i < count && !simstop_should_stop(run); i++)
        simstop_observe(target, i);
}

static void ramp(void)
{
    feed_ramp(metric(), integer(2));
    answer(simstop_error(run));
}

static void ramp_at_once(void)
{
    long count = integer(2);
    double *values = malloc(count * sizeof *values);
    for (long i = 0; i < count; i++)
        values[i] = i;
    answer(simstop_observe_many(metric(), values, count));
    free(values);
}

/* The value i comes at the time i / 2. */
static void timed_ramp(void)
{
    simstop_metric *target = metric();
    for (long i = 0, count = integer(2); i < count; i++)
        simstop_observe_at(target, i / 2.0, i);
    answer(simstop_error(run));
}

/* The value i has the weight i / 4. */
static void weighted_ramp(void)
{
    simstop_metric *target = metric();
    for (long i = 0, count = integer(2); i < count; i++)
        simstop_observe_weighted(target, i, i / 4.0);
    answer(simstop_error(run));
}

/* metric, runs, how often each observes its own number. Answers how many were made. */
static void repeat(void)
{
    simstop_metric *target = metric();
    long made = 0;
    for (long count = integer(2); made < count && !simstop_should_stop(run); made++) {
        for (long i = integer(3); i > 0; i--)
            simstop_observe(target, made);
        simstop_end_repetition(run);
    }
    answer(made);
}

/* Uniform on [0, 1), and the same each time for the same seed. Answers how many were made. */
static void noise(void)
{
    simstop_metric *target = metric();
    unsigned short state[3] = {0, simstop_seed(run), simstop_seed(run) >> 16};
    long made = 0;
    for (long count = integer(2); made < count && !simstop_should_stop(run); made++)
        simstop_observe(target, erand48(state));
    answer(made);
}

static void *ramp_in_thread(void *number)
{
    char name[32];
    snprintf(name, sizeof name, "thread%ld", (long)number);
    simstop_metric *target = simstop_get_metric(run, name);
    simstop_set_unit(target, "s");
    simstop_warn(run, "Threads are at work.");
    feed_ramp(target, integer(2));
    return NULL;
}

/* threads, values for each. Meanwhile this thread keeps asking the server. */
static void threads(void)
{
    pthread_t workers[MAX_THREADS];
    for (long i = 0; i < integer(1); i++)
        pthread_create(&workers[i], NULL, ramp_in_thread, (void *)i);
    for (long i = 0; i < integer(1); i++) {
        simstop_checkpoint(run);
        simstop_fetch_verdict(run);
        pthread_join(workers[i], NULL);
    }
    answer(simstop_error(run));
}

/* metrics, values for each, length of their names, which are numbers padded with zeros */
static void crowd(void)
{
    long count = integer(1);
    simstop_metric **metrics = calloc(count, sizeof *metrics);
    for (long i = 0; i < count; i++) {
        char name[1024];
        snprintf(name, sizeof name, "%0*ld", (int)integer(3), i);
        metrics[i] = simstop_get_metric(run, name);
    }
    for (long value = 0, values = integer(2); value < values; value++)
        for (long i = 0; i < count; i++)
            simstop_observe(metrics[i], value);
    free(metrics);
    answer(simstop_error(run));
}

static void should_stop(void)
{
    answer(simstop_should_stop(run));
}

static void submit_estimate(void)
{
    answer(simstop_submit_estimate(metric(), (uint64_t)real(2), real(3), real(4), real(5)));
}

static void checkpoint(void)
{
    answer(simstop_checkpoint(run));
}

static void result(void)
{
    print_result(simstop_get_result(metric()));
}

static void verdict(void)
{
    const simstop_verdict *found = simstop_fetch_verdict(run);
    if (found)
        printf("%d\t%d\t%" PRIu64 "\t%g\t%s", found->stop, found->status, found->received,
               found->progress, found->reason);
}

/* A child observes and closes. Answers its exit status. */
static void fork_and_close(void)
{
    simstop_metric *target = metric();
    pid_t child = fork();
    if (child == 0) {
        alarm(20);
        feed_ramp(target, integer(2));
        _exit(simstop_close(run));
    }
    int status;
    waitpid(child, &status, 0);
    answer(WIFEXITED(status) ? WEXITSTATUS(status) : -1);
}

static void *ramp_until_stop(void *target)
{
    feed_ramp(target, LONG_MAX);
    return NULL;
}

/* Feeds the metric from another thread, until the stop. */
static void begin_background(void)
{
    answer(pthread_create(&background, NULL, ramp_until_stop, metric()));
}

static void join_background(void)
{
    answer(pthread_join(background, NULL));
}

/* A signal that this thread blocks goes to any other that does not, and this one would kill. */
static void signal_stays_pending(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    kill(getpid(), SIGUSR1);
    simstop_checkpoint(run);
    sigpending(&signals);
    answer(sigismember(&signals, SIGUSR1));
}

/* Answers how the C library now writes one half. */
static void adopt_locale(void)
{
    setlocale(LC_ALL, "");
    printf("%g", 0.5);
}

/* From the C library's generators, which are the model's. */
static void draw(void)
{
    printf("%d %ld", rand(), lrand48());
}

static void doom(void)
{
    fail_allocation(integer(1));
}

static void allocations(void)
{
    answer(allocations_made());
}

#define COMMAND(function) {#function, function}

static const struct {
    const char *name;
    void (*perform)(void);
} COMMANDS[] = {
    {"open", open_from_environment},
    {"close", close_run},
    COMMAND(open_with),
    COMMAND(open_with_credentials),
    COMMAND(identity),
    COMMAND(error),
    COMMAND(handle),
    COMMAND(goal),
    COMMAND(end_repetition),
    COMMAND(give_up),
    COMMAND(observe_weighted),
    COMMAND(observe),
    COMMAND(observe_at),
    COMMAND(observe_span),
    COMMAND(observe_amount),
    COMMAND(unit),
    COMMAND(wildcard),
    COMMAND(warning),
    COMMAND(reported_name),
    COMMAND(observe_many),
    COMMAND(ramp),
    COMMAND(ramp_at_once),
    COMMAND(timed_ramp),
    COMMAND(weighted_ramp),
    COMMAND(repeat),
    COMMAND(noise),
    COMMAND(threads),
    COMMAND(crowd),
    COMMAND(should_stop),
    COMMAND(submit_estimate),
    COMMAND(checkpoint),
    COMMAND(result),
    COMMAND(verdict),
    COMMAND(adopt_locale),
    COMMAND(fork_and_close),
    COMMAND(begin_background),
    COMMAND(join_background),
    COMMAND(draw),
    COMMAND(doom),
    COMMAND(allocations),
    COMMAND(signal_stays_pending),
};

int main(void)
{
    char line[8192];
    while (fgets(line, sizeof line, stdin)) {
        line[strcspn(line, "\n")] = '\0';
        field_count = 0;
        for (char *rest = line; rest && field_count < MAX_FIELDS;)
            fields[field_count++] = strsep(&rest, "\t");

        size_t i = 0;
        while (strcmp(COMMANDS[i].name, fields[0]) != 0)
            if (++i == sizeof COMMANDS / sizeof *COMMANDS)
                abort();
        COMMANDS[i].perform();
        putchar('\n');
        fflush(stdout);
    }
    return 0;
}
