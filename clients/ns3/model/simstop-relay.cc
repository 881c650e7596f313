#include "simstop-relay.h"

#include <cerrno>
#include <cstring>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

namespace ns3
{

namespace
{

template <typename T>
void
Append(std::string& request, const T* items, std::size_t count)
{
    request.append(reinterpret_cast<const char*>(items), count * sizeof(T));
}

bool
AwaitAnswer(int socket)
{
    char answer;
    errno = EPIPE; // If the child is gone, recv returns 0 and leaves this.
    return TEMP_FAILURE_RETRY(recv(socket, &answer, 1, 0)) == 1;
}

} // namespace

SimstopRelay::SimstopRelay()
{
    int access = PROT_READ | PROT_WRITE;
    void* memory = mmap(nullptr, sizeof(SimstopMailbox), access, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int ends[2];
    if (memory == MAP_FAILED || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
    {
        Raise("cannot be started");
        return;
    }
    m_mailbox = new (memory) SimstopMailbox;
    m_child = fork();
    if (m_child == 0)
    {
        close(ends[0]);
        SimstopServeMailbox(*m_mailbox, ends[1]);
    }
    if (m_child < 0)
    {
        Raise("cannot be started");
        return;
    }
    close(ends[1]);
    m_socket = ends[0];
    if (!AwaitAnswer(m_socket))
    {
        Raise("is lost");
    }
    if (!m_mailbox->managed)
    {
        Close();
    }
}

bool
SimstopRelay::IsOpen() const
{
    return m_socket >= 0;
}

bool
SimstopRelay::IsTerminating() const
{
    return m_mailbox->terminating;
}

uint32_t
SimstopRelay::GetSeed() const
{
    return m_mailbox->seed;
}

uint32_t
SimstopRelay::GetReplication() const
{
    return m_mailbox->replication;
}

bool
SimstopRelay::ShouldStop() const
{
    return m_error || m_mailbox->stop;
}

std::optional<std::string>
SimstopRelay::GetError() const
{
    if (m_mailbox && m_mailbox->failed)
    {
        return m_mailbox->error.data();
    }
    return m_error;
}

SimstopRelay::Handle
SimstopRelay::AddMetric(const std::string& name, const SimstopGoal& goal)
{
    SimstopMailbox::MetricHeader header{goal.mean,
                                        goal.precision,
                                        goal.absPrecision,
                                        goal.confidence,
                                        goal.cdf,
                                        goal.maxObservations,
                                        goal.minObservations,
                                        goal.below,
                                        goal.result,
                                        goal.quantiles.size(),
                                        goal.exceeds.size(),
                                        goal.extrapolate.size()};
    std::string request{SimstopMailbox::ADD_METRIC};
    Append(request, &header, 1);
    Append(request, goal.quantiles.data(), header.quantiles);
    Append(request, goal.exceeds.data(), header.exceeds);
    Append(request, goal.extrapolate.data(), header.far);
    Call(request + name);
    return {m_metrics++, m_mailbox->reportedName.data(), m_mailbox->named};
}

void
SimstopRelay::SetUnit(uint32_t metric, const std::string& unit)
{
    CallAbout(SimstopMailbox::SET_UNIT, metric, unit);
}

void
SimstopRelay::SetWildcard(uint32_t metric, const std::string& pattern)
{
    CallAbout(SimstopMailbox::SET_WILDCARD, metric, pattern);
}

void
SimstopRelay::Observe(const SimstopObservation& observation)
{
    uint64_t written = m_mailbox->written.load(std::memory_order_relaxed);
    if (written - m_mailbox->taken == SimstopMailbox::CAPACITY)
    {
        Call({SimstopMailbox::DRAIN});
    }
    m_mailbox->ring[written % SimstopMailbox::CAPACITY] = observation;
    m_mailbox->written.store(written + 1, std::memory_order_release);
}

void
SimstopRelay::Warn(const std::string& text)
{
    Call(char{SimstopMailbox::WARN} + text);
}

void
SimstopRelay::Checkpoint()
{
    Call({SimstopMailbox::CHECKPOINT});
}

SimstopStanding
SimstopRelay::GetStanding(uint32_t metric)
{
    CallAbout(SimstopMailbox::GET_STANDING, metric);
    return m_mailbox->standing;
}

void
SimstopRelay::EndRun()
{
    Call({SimstopMailbox::END_RUN});
    m_metrics = 0;
}

void
SimstopRelay::Close(const std::string& failure)
{
    if (IsOpen())
    {
        Call(char{SimstopMailbox::CLOSE} + failure);
        close(m_socket);
        m_socket = -1;
        TEMP_FAILURE_RETRY(waitpid(m_child, nullptr, 0));
    }
}

void
SimstopRelay::CallAbout(SimstopMailbox::Request request, uint32_t metric, const std::string& text)
{
    std::string bytes{request};
    Append(bytes, &metric, 1);
    Call(bytes + text);
}

void
SimstopRelay::Call(const std::string& request)
{
    if (TEMP_FAILURE_RETRY(send(m_socket, request.data(), request.size(), MSG_NOSIGNAL)) < 0 ||
        !AwaitAnswer(m_socket))
    {
        Raise("is lost");
    }
}

void
SimstopRelay::Raise(const std::string& what)
{
    if (!m_error)
    {
        m_error = "the child process that talks to the server " + what + ": " + strerror(errno);
    }
}

} // namespace ns3
