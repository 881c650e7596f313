#ifndef SIMSTOP_RELAY_H
#define SIMSTOP_RELAY_H

#include "ns3/simstop-goal.h"
#include "ns3/simstop-mailbox.h"

#include <cstdint>
#include <optional>
#include <string>
#include <sys/types.h>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief The C client, run in a child process.
 *
 * The client has a thread. Once a process has any, malloc and std::shared_ptr turn to atomic
 * instructions, which slows ns-3 by several times the cost of observing. So values go through
 * shared memory to a child, and the few other calls through a socket.
 *
 * As with the client, the first error is kept and sets ShouldStop.
 */
class SimstopRelay
{
  public:
    /** A metric, until its run ends. */
    struct Handle
    {
        uint32_t number;          //!< Its number in this run.
        std::string reportedName; //!< Its pool's pattern, or else its own name.
        bool isNamed;             //!< Whether the experiment asks for exactly that name.
    };

    /** Start the child, and wait until it has joined the experiment. */
    SimstopRelay();

    SimstopRelay(const SimstopRelay&) = delete;
    SimstopRelay& operator=(const SimstopRelay&) = delete;

    /** \return whether a server is configured, and Close has not been called */
    bool IsOpen() const;

    /** \return whether each run gives one result */
    bool IsTerminating() const;

    /** \return the replication's seed */
    uint32_t GetSeed() const;

    /** \return the replication's number, from 0 */
    uint32_t GetReplication() const;

    /** \return whether the experiment has ended, or there is an error */
    bool ShouldStop() const;

    /** \return the first error, if there has been one */
    std::optional<std::string> GetError() const;

    /**
     * \param name the metric's name
     * \param goal the script's goal for it
     * \return how to refer to it
     */
    Handle AddMetric(const std::string& name, const SimstopGoal& goal);

    /**
     * \param metric a metric's number
     * \param unit that of its mean
     */
    void SetUnit(uint32_t metric, const std::string& unit);

    /**
     * \param metric a metric's number
     * \param pattern picked it and others; the stop does not wait for those without values
     */
    void SetWildcard(uint32_t metric, const std::string& pattern);

    /** \param observation is delivered shortly */
    void Observe(const SimstopObservation& observation);

    /** \param text goes into the report; it should be the same in every replication */
    void Warn(const std::string& text);

    /** Deliver all values, and fetch the results. */
    void Checkpoint();

    /**
     * \param metric a metric's number
     * \return how it stood at the last checkpoint
     */
    SimstopStanding GetStanding(uint32_t metric);

    /** End the run, and with it the metrics' numbers. */
    void EndRun();

    /**
     * Deliver what is left, leave the experiment, and wait for the child.
     * \param failure why the replication has failed, if it has
     */
    void Close(const std::string& failure = "");

  private:
    /**
     * \param request one that is about a metric
     * \param metric its number
     * \param text what follows that
     */
    void CallAbout(SimstopMailbox::Request request, uint32_t metric, const std::string& text = "");

    /** \param request is carried out, after all the observations so far */
    void Call(const std::string& request);

    /** \param what has failed, for the reason in errno */
    void Raise(const std::string& what);

    SimstopMailbox* m_mailbox{nullptr}; //!< Shared with the child, until the process ends.
    int m_socket{-1};                   //!< To the child; negative once closed.
    pid_t m_child{-1};                  //!< The child.
    uint32_t m_metrics{0};              //!< The calls of AddMetric in this run.
    std::optional<std::string> m_error; //!< A failure on this side.
};

} // namespace ns3

#endif /* SIMSTOP_RELAY_H */
