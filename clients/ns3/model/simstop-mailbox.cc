#include "simstop-mailbox.h"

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
            const auto& [metric, timed, time, value] = m_mailbox.ring[i % SimstopMailbox::CAPACITY];
            timed ? simstop_observe_at(m_metrics[metric], time, value)
                  : simstop_observe(m_metrics[metric], value);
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
        if (request[0] == SimstopMailbox::ADD_METRIC)
        {
            AddMetric(request.c_str() + 1);
        }
        else if (request[0] == SimstopMailbox::END_RUN)
        {
            simstop_end_repetition(m_run);
            m_metrics.clear();
        }
        else if (request[0] == SimstopMailbox::CLOSE)
        {
            if (request.size() > 1)
            {
                simstop_fail(m_run, request.c_str() + 1);
            }
            simstop_close(m_run);
            m_run = nullptr;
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
        goal.below = header.below;
        goal.extrapolate = goal.exceeds + header.exceeds;
        goal.extrapolate_count = header.far;
        goal.result = header.result;
        m_metrics.push_back(simstop_get_metric_with_goal(m_run, bytes, &goal));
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
