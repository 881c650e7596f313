/* Observes COUNT values as fast as it can, and prints the seconds until all were acknowledged. */
#define _POSIX_C_SOURCE 200809L
#include <simstop.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

int main(int argc, char **argv)
{
    long long count = argc > 1 ? atoll(argv[1]) : 0;
    simstop_run *run = simstop_open(NULL);
    simstop_metric *metric = simstop_get_metric(run, "value");
    uint64_t state = simstop_seed(run);
    double start = now();
    for (long long i = 0; i < count && !simstop_should_stop(run); i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        simstop_observe(metric, (double)(state >> 11) * 0x1p-53);
    }
    int error = simstop_close(run);
    if (error)
        fprintf(stderr, "%s\n", simstop_error_message(NULL));
    printf("%f\n", now() - start);
    return error;
}
