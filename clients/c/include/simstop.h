/* simstop: stream a simulation's observations to a server that says when to stop.
 *
 *     simstop_run *run = simstop_open(NULL);
 *     simstop_metric *delay = simstop_get_metric(run, "delay");
 *     seed_the_model(simstop_seed(run));
 *     while (!simstop_should_stop(run))
 *         simstop_observe(delay, next_delay());
 *     return simstop_close(run);
 *
 * Errors. A run keeps its first error. From then on simstop_should_stop is true, observations
 * are discarded, and every function that returns an error code returns that one. So it is
 * enough to check simstop_close. The library never exits or raises a signal, prints nothing but
 * the notice of an unmanaged run, and is not affected by the locale.
 *
 * Ownership. Strings and arrays that you pass are copied. Whatever the library returns belongs
 * to the run and ends with simstop_close, at the latest.
 *
 * Threads. Any thread may call any function, with four rules:
 *   - One thread at a time feeds a metric. Different metrics may be fed at the same time, even
 *     those of one pool.
 *   - No thread observes during simstop_end_repetition or simstop_end_repetition_at.
 *   - One thread at a time uses the functions under "Asking the server".
 *   - simstop_close is the last call on the run and its metrics, and overlaps no other.
 * A run has one background thread, which blocks all signals. A child made by fork does not have
 * that thread: it can open a run of its own, but gets SIMSTOP_ERROR_USAGE from its parent's.
 *
 * Compatibility. Later versions add functions, enum values, and fields at the end of structs.
 * Expect values that you do not know.
 */
#ifndef SIMSTOP_H
#define SIMSTOP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

/* The version of this header. */
#define SIMSTOP_VERSION "0.1.0"

/* Returns the version of the library in use. */
const char *simstop_version(void);

/* A handle on one replication of an experiment, which may hold many runs of the model. Below,
 * "the run" alone means this handle. */
typedef struct simstop_run simstop_run;

/* One named sequence of observations within a run. */
typedef struct simstop_metric simstop_metric;

/* ---- Opening and closing ------------------------------------------------------------------ */

/* Start from SIMSTOP_OPTIONS_INIT. A field left as it is there falls back on the environment
 * variable named beside it. An empty string counts as unset, in both places. */
typedef struct simstop_options {
    size_t size;            /* Tells the library which fields your program knows. */
    const char *address;    /* SIMSTOP_ADDRESS: "HOST:PORT", "tls://HOST:PORT" or "unix:PATH". */
    const char *experiment; /* SIMSTOP_EXPERIMENT: the experiment's name. */
    int64_t replication;    /* SIMSTOP_REPLICATION: from 0. Default: the lowest that is free. */
    double timeout;         /* SIMSTOP_TIMEOUT: the seconds for which the server may owe an answer
                               or be out of reach before the run fails. Default: 45. */
    const char *token;      /* SIMSTOP_TOKEN: the experiment's token, if the server needs one. */
    const char *ca_file;    /* SIMSTOP_CA_FILE: the PEM certificates to trust for a tls:// address,
                               in place of the system's. */
} simstop_options;

#define SIMSTOP_OPTIONS_INIT {sizeof(simstop_options), NULL, NULL, -1, 0.0, NULL, NULL}

/* Joins an experiment and waits until the server has assigned a replication and a seed. With
 * NULL for `options`, all of them come from the environment. A server that refuses the
 * connection is tried for 3 seconds, or for the timeout if that is shorter.
 *
 * With neither an address nor an experiment the run is unmanaged: it discards observations
 * unchecked and never says stop, so the model needs an end of its own. A process's first such
 * run says so in one line on standard error.
 *
 * Returns a run for simstop_close to free, also on failure, when it carries the error. Returns
 * NULL only if memory is exhausted. Every function accepts a NULL run or metric, and treats it
 * as one that has failed with SIMSTOP_ERROR_SYSTEM. */
simstop_run *simstop_open(const simstop_options *options);

/* Delivers the remaining observations, ends the replication, and frees the run and its metrics.
 * Returns 0 or the run's error, whose text simstop_error_message(NULL) then gives. Losing the
 * server after it has said stop is no error. */
int simstop_close(simstop_run *run);

/* Like simstop_close, where that ends a run of the model: see simstop_end_repetition_at. */
int simstop_close_at(simstop_run *run, double end_time);

/* Returns false if no server is configured; see simstop_open. */
bool simstop_is_managed(const simstop_run *run);

/* Returns true if each run of the model gives one result, so that it should go on to its own end.
 * Returns false in a steady-state experiment, and in an unmanaged run. */
bool simstop_is_terminating(const simstop_run *run);

/* Returns the seed for the model's random numbers: from 1 to 2^31 - 1, and distinct within the
 * experiment. An unmanaged run has the value of SIMSTOP_SEED, or 1. */
uint32_t simstop_seed(const simstop_run *run);

/* Returns which replication this is, counted from 0. */
uint32_t simstop_replication(const simstop_run *run);

/* ---- Observing ---------------------------------------------------------------------------- */

/* Returns the metric called `name`, which is 1 to 1000 bytes of UTF-8. The same name gives the
 * same handle. The server hears of a metric before any value observed after this call, so get
 * all metrics first and the experiment will wait for the late ones too.
 *
 * The experiment may pool metrics (--pool PATTERN). All whose names match the pattern then feed
 * one metric, named by it, in the order of the calls. They share its goal, unit, kind and clock.
 *
 * On failure the run takes the error, and the handle is still safe to use. */
simstop_metric *simstop_get_metric(simstop_run *run, const char *name);

/* In a terminating experiment, what the values of one run of the model come to. */
enum simstop_run_result {
    SIMSTOP_RUN_RESULT_MEAN = 1,
    SIMSTOP_RUN_RESULT_MAX = 2,
    SIMSTOP_RUN_RESULT_LAST = 3,
    SIMSTOP_RUN_RESULT_EACH = 4, /* Each value is already the result of an independent run. */
    SIMSTOP_RUN_RESULT_ALL = 5   /* The statistics are those of all values of all runs. */
};

/* What to estimate for one metric, and how well. Start from SIMSTOP_GOAL_INIT. Zero means unset.
 * With no statistic named, the goal is the mean. */
typedef struct simstop_goal {
    size_t size; /* Tells the library which fields your program knows. */
    bool mean;
    const double *quantiles; /* Each strictly between 0 and 1. */
    size_t quantile_count;
    const double *exceeds; /* Thresholds x, for the probability of a value above x. */
    size_t exceed_count;
    bool cdf;                  /* The whole distribution, as quantiles that the method chooses. */
    double precision;          /* The half-width as a fraction of the estimate. Default: 0.05. */
    double abs_precision;      /* The half-width in the statistic's unit. Either one suffices. */
    double confidence;         /* That all of the metric's intervals hold. Default: 0.95. */
    uint64_t max_observations; /* The budget, over all replications. Default: 10^9. */
    double below;              /* Asks whether each probability in `exceeds` is below this. */
    const double *extrapolate; /* Probabilities of quantiles to read off a fitted tail. */
    size_t extrapolate_count;
    int result;                /* An enum simstop_run_result. Default: the mean. */
    uint64_t min_observations; /* No stop before this many; runs, if they are terminating. */
} simstop_goal;

#define SIMSTOP_GOAL_INIT \
    {sizeof(simstop_goal), false, NULL, 0, NULL, 0, false, 0.0, 0.0, 0.0, 0, 0.0, NULL, 0, 0, 0}

/* Like simstop_get_metric, with the model's own goal. Whatever the experiment's plan sets comes
 * first, and all replications must give the same goal. The server judges it, so a bad one becomes
 * the run's error a moment later.
 *
 * The first call for a name settles its goal. A later one may repeat that or give none, which is
 * NULL or a goal with nothing set; any other is SIMSTOP_ERROR_INPUT. */
simstop_metric *simstop_get_metric_with_goal(simstop_run *run, const char *name,
                                             const simstop_goal *goal);

/* Returns the name under which the metric is reported: its pool's pattern, or else its own.
 * Returns "" for the handle that a failed simstop_get_metric gave; never NULL. */
const char *simstop_metric_name(const simstop_metric *metric);

/* Returns true if the user asked for the metric by exactly that name, as with --metric. The stop
 * then waits for it, whatever its wildcard. */
bool simstop_is_named(const simstop_metric *metric);

/* Names the unit of the metric's mean, in up to 40 bytes of UTF-8: "s", or for amounts of bits
 * "bit/s". Call it at any time before the stop. NULL and "" say nothing.
 *
 * Returns 0 or the run's error. A second, different unit is SIMSTOP_ERROR_INPUT. */
int simstop_set_unit(simstop_metric *metric, const char *unit);

/* Says that the metric is one of several that the user picked with `pattern`, of up to 1000 bytes
 * of UTF-8. Once one of those has values, the stop does not wait for those that have none. The
 * first pattern counts; NULL and "" say nothing. Returns 0 or the run's error. */
int simstop_set_wildcard(simstop_metric *metric, const char *pattern);

/* Appends a value to the metric's buffer, from where it is sent within 100 ms unless the
 * server is busy. Waits only when the server has fallen a whole window (16 MB) behind. Values that
 * come after the stop are discarded.
 *
 * Returns 0 or the run's error. A NaN or an infinity is SIMSTOP_ERROR_INPUT; the values before
 * it are still delivered. So is an observation of another kind than the metric's first: a metric
 * has only plain values, levels, spans, amounts or weighted values. */
int simstop_observe(simstop_metric *metric, double value);

/* The same as simstop_observe on each of `count` values in turn. */
int simstop_observe_many(simstop_metric *metric, const double *values, size_t count);

/* Like simstop_observe, for a level such as a queue's length: `value` holds from the simulation
 * time `time` until the next call's, and the metric is time-weighted. Times are finite and may
 * repeat, but never decrease within a run of the model. */
int simstop_observe_at(simstop_metric *metric, double time, double value);

/* Like simstop_observe_at, but `value` describes the span from the previous call's time until
 * `time`, as a throughput over the last interval does. The first call in a run of the model only
 * starts the clock, so begin with a 0 at the time when the measuring starts. */
int simstop_observe_span(simstop_metric *metric, double time, double value);

/* Like simstop_observe_at, for a rate: `amount` came at `time`, such as a packet's bits, and the
 * metric's mean is the amount per unit of time. The first call in a run of the model only starts
 * the clock, and a 0 only moves it on, so give a 0 when the measuring starts. */
int simstop_observe_amount(simstop_metric *metric, double time, double amount);

/* Like simstop_observe, under importance sampling or splitting: `weight` is the value's likelihood
 * ratio, finite and not negative. */
int simstop_observe_weighted(simstop_metric *metric, double value, double weight);

/* Says that the model's run has ended with the values so far. If the program goes on, it runs the
 * model again from the start, with random numbers that it has not used yet. Each such run
 * counts as independent, with its own warm-up, and every metric's clock starts again.
 *
 * Like an observation, this is sent within 100 ms and waits only for room in the window. Returns 0
 * or the run's error. */
int simstop_end_repetition(simstop_run *run);

/* The same, for a run that ends at the simulation time `end_time`. Each metric's last level holds
 * until then, and each rate is taken up to then. A time that is not finite, or is before one of
 * the run's, is SIMSTOP_ERROR_INPUT. */
int simstop_end_repetition_at(simstop_run *run, double end_time);

/* Returns true once the experiment has ended, for whatever reason, or the run has an error.
 * It only reads a flag, so call it as often as you like. */
bool simstop_should_stop(const simstop_run *run);

/* ---- Errors ------------------------------------------------------------------------------- */

/* Each fits an exit status. An experiment that fails is a verdict, not one of these. */
enum simstop_error_code {
    SIMSTOP_OK = 0,
    SIMSTOP_ERROR_SYSTEM = 1,      /* Out of memory, threads or file descriptors. */
    SIMSTOP_ERROR_INPUT = 2,       /* A bad value, time, weight, goal, unit or metric name. */
    SIMSTOP_ERROR_USAGE = 3,       /* A bad setting; a server that TLS cannot verify; a fork. */
    SIMSTOP_ERROR_UNAVAILABLE = 4, /* The server is out of reach, or silent. */
    SIMSTOP_ERROR_REFUSED = 5,     /* The server said no, or has forgotten the replication. */
    SIMSTOP_ERROR_PROTOCOL = 6,    /* The peer does not behave like a simstop server. */
    SIMSTOP_ERROR_MODEL = 7        /* The simulator called simstop_fail. */
};

/* Gives the run an error, so that simstop_close ends the replication as failed, with this text in
 * the report. The values so far still count, but an unfinished run of a terminating simulation
 * gives no result. Returns the run's error; in an unmanaged run it does nothing. */
int simstop_fail(simstop_run *run, const char *message);

/* Adds a sentence to the report's warnings. It is sent by simstop_close, also after an error or
 * the stop. The first 20 distinct texts are kept, each as one line of up to 1000 characters; so
 * leave out what differs between replications. NULL and "" say nothing. Returns 0 or the run's
 * error; in an unmanaged run it does nothing. */
int simstop_warn(simstop_run *run, const char *text);

/* Returns the run's error, or 0. With NULL: the outcome of this thread's last simstop_close, or
 * of a later simstop_open that returned NULL. */
int simstop_error(const simstop_run *run);

/* Returns the text of that error as one line of UTF-8, or "" if there is none; never NULL. The
 * text for a NULL run lasts until this thread's next simstop_open or simstop_close. */
const char *simstop_error_message(const simstop_run *run);

/* ---- Asking the server ----------------------------------------------------------------------
 * A simulator that observes needs none of this, and merely asking never changes a result.
 * The structs are the library's and may grow, so reach them only through its pointers. */

enum simstop_statistic {
    SIMSTOP_STATISTIC_MEAN = 1,
    SIMSTOP_STATISTIC_QUANTILE = 2,
    SIMSTOP_STATISTIC_EXCEEDANCE = 3 /* The probability of a value above a threshold. */
};

/* Whether an exceedance probability is below the goal's `below`. */
enum simstop_decision {
    SIMSTOP_DECISION_UNDECIDED = 1,
    SIMSTOP_DECISION_BELOW = 2,
    SIMSTOP_DECISION_ABOVE = 3
};

typedef struct simstop_estimate {
    int statistic;     /* An enum simstop_statistic. */
    bool has_interval; /* False when the data cannot support one; low and high are then NaN. */
    double parameter;  /* A quantile's probability, or an exceedance's threshold. */
    double value;
    double low; /* The confidence interval, which need not be symmetric. */
    double high;
    int decision; /* An enum simstop_decision, or 0 if none was asked for. */
} simstop_estimate;

/* Quantiles from a tail fitted to the largest values. They assume that the tail goes on as it
 * began, which no data can confirm. */
typedef struct simstop_extrapolation {
    size_t estimate_count; /* 0 when they are withheld. */
    const simstop_estimate *const *estimates;
    const char *withheld; /* Why there are none, or "". */
    double observed_maximum;
    uint64_t peaks; /* The number of separate peaks that were fitted. */
    double shape;   /* Of the generalised Pareto distribution: above 0 for a heavy tail. */
    double fit;     /* The p-value of the goodness-of-fit test. */
} simstop_extrapolation;

enum simstop_metric_status {
    SIMSTOP_METRIC_CONVERGED = 1, /* The goal is met, and the result no longer changes. */
    SIMSTOP_METRIC_COLLECTING = 2,
    SIMSTOP_METRIC_NOT_STEADY = 3, /* The values still drift. */
    SIMSTOP_METRIC_CONSTANT = 4,   /* The value does not change, which counts as met. */
    SIMSTOP_METRIC_NO_DATA = 5
};

/* What is known of one metric, pooled over all replications. */
typedef struct simstop_result {
    int status;            /* An enum simstop_metric_status. */
    uint64_t observations; /* The values that the result rests on, warm-up included. */
    uint64_t discarded;    /* How many of those were dropped as warm-up. */
    size_t estimate_count;
    const simstop_estimate *const *estimates; /* The mean, quantiles, then exceedances. */
    size_t warning_count;
    const char *const *warnings;
    const simstop_extrapolation *extrapolation; /* NULL if there is none. */
    int run_result; /* An enum simstop_run_result; 0 in a steady-state experiment. */
} simstop_result;

/* Delivers all observations so far, has the server make them durable, and fetches the current
 * results for simstop_get_result. After the stop, these are the final ones. Returns 0 or the
 * run's error. In an unmanaged run it does nothing. Like the calls below, it outlasts a restart
 * of the server that takes less than the timeout. */
int simstop_checkpoint(simstop_run *run);

/* A checkpoint that carries the model's own estimate of the metric's mean, from `count`
 * observations, in place of their values. It replaces the one before. Only the method "spectral"
 * takes it, and not for a metric in a pool. Returns 0 or the run's error. */
int simstop_submit_estimate(simstop_metric *metric, uint64_t count, double mean,
                            double variance_of_mean, double degrees_of_freedom);

/* Returns the result of the metric, or of its pool, as of the last checkpoint, valid until the
 * next. Returns NULL if there has been none, or if the experiment ignores this metric. */
const simstop_result *simstop_get_result(const simstop_metric *metric);

enum simstop_experiment_status {
    SIMSTOP_EXPERIMENT_RUNNING = 1,
    SIMSTOP_EXPERIMENT_CONVERGED = 2,        /* Every metric has met its goal. */
    SIMSTOP_EXPERIMENT_BUDGET_EXHAUSTED = 3, /* A limit on values or time came first. */
    SIMSTOP_EXPERIMENT_INCOMPLETE = 4,       /* The data ended first. */
    SIMSTOP_EXPERIMENT_CANCELLED = 5,
    SIMSTOP_EXPERIMENT_FAILED = 6
};

typedef struct simstop_verdict {
    int status; /* An enum simstop_experiment_status. */
    bool stop;
    const char *reason; /* One sentence for people; "" while the experiment runs. */
    uint64_t received;  /* The values received, over all metrics and replications. */
    double progress;    /* A guess from 0 to 1 at the share that is done; 0 with no guess yet. */
} simstop_verdict;

/* Asks the server how the experiment stands (the ShouldStop call). Returns its answer, valid
 * until the next call of this function, or NULL if the run is unmanaged or has an error. */
const simstop_verdict *simstop_fetch_verdict(simstop_run *run);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif

#endif
