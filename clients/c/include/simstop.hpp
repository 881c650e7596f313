// simstop for C++11 and later: a run that closes itself. Nothing here throws.
// Each method is the function of the same name in simstop.h, which is the manual.
#ifndef SIMSTOP_HPP
#define SIMSTOP_HPP

#include <simstop.h>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <string>

namespace simstop {

// A handle, cheap to copy, that is valid until its Run is closed.
class Metric {
public:
    Metric() noexcept = default;
    explicit Metric(simstop_metric *metric) noexcept : metric_(metric) {}

    const char *name() const noexcept { return simstop_metric_name(metric_); }
    bool is_named() const noexcept { return simstop_is_named(metric_); }
    int set_unit(const char *unit) noexcept { return simstop_set_unit(metric_, unit); }
    int set_unit(const std::string &unit) noexcept { return set_unit(unit.c_str()); }
    int set_wildcard(const char *pattern) noexcept
    {
        return simstop_set_wildcard(metric_, pattern);
    }
    int set_wildcard(const std::string &pattern) noexcept { return set_wildcard(pattern.c_str()); }

    int observe(double value) noexcept { return simstop_observe(metric_, value); }
    int observe_many(const double *values, std::size_t count) noexcept
    {
        return simstop_observe_many(metric_, values, count);
    }
    int observe_at(double time, double value) noexcept
    {
        return simstop_observe_at(metric_, time, value);
    }
    int observe_span(double time, double value) noexcept
    {
        return simstop_observe_span(metric_, time, value);
    }
    int observe_amount(double time, double amount) noexcept
    {
        return simstop_observe_amount(metric_, time, amount);
    }
    int observe_weighted(double value, double weight) noexcept
    {
        return simstop_observe_weighted(metric_, value, weight);
    }
    int submit_estimate(std::uint64_t count, double mean, double variance_of_mean,
                        double degrees_of_freedom) noexcept
    {
        return simstop_submit_estimate(metric_, count, mean, variance_of_mean, degrees_of_freedom);
    }
    const simstop_result *result() const noexcept { return simstop_get_result(metric_); }
    simstop_metric *get() const noexcept { return metric_; }

private:
    simstop_metric *metric_ = nullptr;
};

// Owns a simstop_run. The destructor cannot report an error, so call close() to learn of one.
// A run that an exception destroys ends as failed.
class Run {
public:
    Run() noexcept : run_(simstop_open(nullptr)) {}
    explicit Run(const simstop_options &options) noexcept : run_(simstop_open(&options)) {}
    Run(const Run &) = delete;
    Run &operator=(const Run &) = delete;
    Run(Run &&other) noexcept : run_(other.run_) { other.run_ = nullptr; }
    Run &operator=(Run &&other) noexcept
    {
        if (this != &other) {
            close();
            run_ = other.run_;
            other.run_ = nullptr;
        }
        return *this;
    }
    ~Run()
    {
        if (run_ && exceptions_in_flight() > exceptions_at_birth_)
            fail("an exception ended the run");
        close();
    }

    // Afterwards error() and error_message() describe this thread's last close. Closing again
    // only returns error().
    int close() noexcept
    {
        simstop_run *run = run_;
        run_ = nullptr;
        return run ? simstop_close(run) : error();
    }
    int close_at(double end_time) noexcept
    {
        simstop_run *run = run_;
        run_ = nullptr;
        return run ? simstop_close_at(run, end_time) : error();
    }

    Metric metric(const char *name) noexcept { return Metric(simstop_get_metric(run_, name)); }
    Metric metric(const std::string &name) noexcept { return metric(name.c_str()); }
    Metric metric(const char *name, const simstop_goal &goal) noexcept
    {
        return Metric(simstop_get_metric_with_goal(run_, name, &goal));
    }
    Metric metric(const std::string &name, const simstop_goal &goal) noexcept
    {
        return metric(name.c_str(), goal);
    }

    int end_repetition() noexcept { return simstop_end_repetition(run_); }
    int end_repetition_at(double end_time) noexcept
    {
        return simstop_end_repetition_at(run_, end_time);
    }
    bool should_stop() const noexcept { return simstop_should_stop(run_); }
    bool is_managed() const noexcept { return simstop_is_managed(run_); }
    bool is_terminating() const noexcept { return simstop_is_terminating(run_); }
    std::uint32_t seed() const noexcept { return simstop_seed(run_); }
    std::uint32_t replication() const noexcept { return simstop_replication(run_); }
    int checkpoint() noexcept { return simstop_checkpoint(run_); }
    const simstop_verdict *fetch_verdict() noexcept { return simstop_fetch_verdict(run_); }
    int fail(const char *message) noexcept { return simstop_fail(run_, message); }
    int warn(const char *text) noexcept { return simstop_warn(run_, text); }
    int warn(const std::string &text) noexcept { return warn(text.c_str()); }
    int error() const noexcept { return simstop_error(run_); }
    const char *error_message() const noexcept { return simstop_error_message(run_); }
    simstop_run *get() const noexcept { return run_; }

private:
    static int exceptions_in_flight() noexcept
    {
#ifdef __cpp_lib_uncaught_exceptions
        return std::uncaught_exceptions();
#else
        return std::uncaught_exception() ? 1 : 0;
#endif
    }

    simstop_run *run_;
    int exceptions_at_birth_ = exceptions_in_flight();
};

} // namespace simstop

#endif
