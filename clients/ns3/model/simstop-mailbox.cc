#include "simstop-mailbox.h"

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <poll.h>
#include <simstop.h>
#include <string>
#include <sys/socket.h>
#include <unistd.h>
#include <vector>

namespace ns3
{

namespace
{

constexpr int POLL_MILLISECONDS = 50;

SimstopStanding
ToStanding(const simstop_result* result)
{
    if (!result)
    {
        return {};
    }
    auto namesCopies = [](const char* text) { return std::strstr(text, "identical values"); };
    return {true,
            result->status == SIMSTOP_METRIC_CONVERGED || result->status == SIMSTOP_METRIC_CONSTANT,
            std::any_of(result->warnings, result->warnings + result->warning_count, namesCopies)};
}

/** Carries out with the C client what the simulator asks for. */
class Child
{
  public:
    Child(SimstopMailbox& mailbox, int socket)
        : m_mailbox(mailbox),
          m_socket(socket),
          m_run(simstop_open(nullptr))
    {
        m_mailbox.managed = simstop_is_managed(m_run);
        m_mailbox.terminating = simstop_is_terminating(m_run);
        m_mailbox.seed = simstop_seed(m_run);
        m_mailbox.replication = simstop_replication(m_run);
    }

    void Serve()
    {
        Answer();
        while (m_run)
        {
            pollfd waiting{m_socket, POLLIN, 0};
            bool isAsked = poll(&waiting, 1, POLL_MILLISECONDS) > 0;
            Drain();
            Publish();
            if (isAsked && !Handle(Receive()))
            {
                // The simulator has crashed. Its values count, but it gets no goodbye.
                simstop_checkpoint(m_run);
                return;
            }
        }
    }

  private:
    void Drain()
    {
        uint64_t end = m_mailbox.written;
        for (uint64_t i = m_mailbox.taken; i < end; i++)
        {
            const auto& [metric, kind, time, value] = m_mailbox.ring[i % SimstopMailbox::CAPACITY];
            switch (kind)
            {
            case SimstopObservation::VALUE:
                simstop_observe(m_metrics[metric], value);
                break;
            case SimstopObservation::LEVEL:
                simstop_observe_at(m_metrics[metric], time, value);
                break;
            case SimstopObservation::AMOUNT:
                simstop_observe_amount(m_metrics[metric], time, value);
                break;
            }
        }
        m_mailbox.taken = end;
    }

    /** Returns nothing if the simulator is gone. */
    std::string Receive() const
    {
        ssize_t size = recv(m_socket, nullptr, 0, MSG_PEEK | MSG_TRUNC);
        std::string request(size > 0 ? size : 0, '\0');
        return recv(m_socket, request.data(), request.size(), 0) > 0 ? request : "";
    }

    bool Handle(const std::string& request)
    {
        if (request.empty())
        {
            return false;
        }
        const char* body = request.c_str() + 1;
        switch (static_cast<SimstopMailbox::Request>(request[0]))
        {
        case SimstopMailbox::DRAIN:
            break;
        case SimstopMailbox::ADD_METRIC:
            AddMetric(body);
            break;
        case SimstopMailbox::SET_UNIT:
            simstop_set_unit(GetMetric(body), body + sizeof(uint32_t));
            break;
        case SimstopMailbox::SET_WILDCARD:
            simstop_set_wildcard(GetMetric(body), body + sizeof(uint32_t));
            break;
        case SimstopMailbox::WARN:
            simstop_warn(m_run, body);
            break;
        case SimstopMailbox::CHECKPOINT:
            simstop_checkpoint(m_run);
            break;
        case SimstopMailbox::GET_STANDING:
            m_mailbox.standing = ToStanding(simstop_get_result(GetMetric(body)));
            break;
        case SimstopMailbox::END_RUN:
            simstop_end_repetition(m_run);
            m_metrics.clear();
            break;
        case SimstopMailbox::CLOSE:
            if (*body)
            {
                simstop_fail(m_run, body);
            }
            simstop_close(m_run);
            m_run = nullptr;
            break;
        }
        Answer();
        return true;
    }

    void AddMetric(const char* bytes)
    {
        SimstopMailbox::MetricHeader header;
        std::memcpy(&header, bytes, sizeof header);
        bytes += sizeof header;
        std::vector<double> numbers(header.quantiles + header.exceeds + header.far);
        for (double& number : numbers)
        {
            std::memcpy(&number, bytes, sizeof number);
            bytes += sizeof number;
        }

        simstop_goal goal = SIMSTOP_GOAL_INIT;
        goal.mean = header.mean;
        goal.quantiles = numbers.data();
        goal.quantile_count = header.quantiles;
        goal.exceeds = numbers.data() + header.quantiles;
        goal.exceed_count = header.exceeds;
        goal.precision = header.precision;
        goal.abs_precision = header.absPrecision;
        goal.confidence = header.confidence;
        goal.cdf = header.cdf;
        goal.max_observations = header.budget;
        goal.min_observations = header.minimum;
        goal.below = header.below;
        goal.extrapolate = goal.exceeds + header.exceeds;
        goal.extrapolate_count = header.far;
        goal.result = header.result;
        m_metrics.push_back(simstop_get_metric_with_goal(m_run, bytes, &goal));
        auto& name = m_mailbox.reportedName;
        std::snprintf(name.data(), name.size(), "%s", simstop_metric_name(m_metrics.back()));
        m_mailbox.named = simstop_is_named(m_metrics.back());
    }

    /** `bytes` begin with its number. */
    simstop_metric* GetMetric(const char* bytes) const
    {
        uint32_t number;
        std::memcpy(&number, bytes, sizeof number);
        return m_metrics[number];
    }

    void Publish()
    {
        // The flag is read first and written last, so a stop for an error never comes without it.
        bool stop = m_run && simstop_should_stop(m_run);
        if (simstop_error(m_run) && !m_mailbox.failed)
        {
            auto& error = m_mailbox.error;
            std::snprintf(error.data(), error.size(), "%s", simstop_error_message(m_run));
            m_mailbox.failed = true;
        }
        m_mailbox.stop = m_mailbox.stop || m_mailbox.failed || stop;
    }

    void Answer()
    {
        Publish();
        send(m_socket, "", 1, MSG_NOSIGNAL);
    }

    SimstopMailbox& m_mailbox;
    int m_socket;
    simstop_run* m_run;
    std::vector<simstop_metric*> m_metrics;
};

} // namespace

void
SimstopServeMailbox(SimstopMailbox& mailbox, int socket) noexcept
{
    // Signals to the process group are the simulator's business. The child ends when it does.
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, nullptr);
    Child(mailbox, socket).Serve();
    _exit(0); // The simulator's buffers and destructors are not the child's to run.
}

} // namespace ns3
