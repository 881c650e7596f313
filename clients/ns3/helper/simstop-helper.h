#ifndef SIMSTOP_HELPER_H
#define SIMSTOP_HELPER_H

#include "ns3/callback.h"
#include "ns3/nstime.h"
#include "ns3/packet.h"
#include "ns3/simstop-goal.h"

#include <string>
#include <type_traits>

/**
 * \defgroup simstop Simstop
 * Stops a simulation when its means and percentiles are precise enough.
 */

namespace ns3
{

/**
 * \ingroup simstop
 * \brief Sends a script's statistics to simstop, and calls Simulator::Stop when they are precise.
 *
 * \code
 *   SimstopHelper simstop; // The first line of main.
 *   ...
 *   simstop.ObserveFlows();
 *   simstop.ObserveQueueLength("queue", "/NodeList/0/DeviceList/0/TxQueue");
 * \endcode
 *
 * Paths may have wildcards, and match the objects that exist at the call. If a metric's name
 * contains "{}", each match is a metric of its own, with the path's indices in that place.
 * The stop does not wait for those that stay idle. Times are observed in seconds.
 *
 * Hook-ups outlive the helper. They end with Simulator::Destroy, which also ends a run:
 * the script may then build and run its model again, and gets a new RngRun for that.
 *
 * An error ends the process with a message. With no server configured, the helper does nothing.
 */
class SimstopHelper
{
  public:
    /** Takes a packet. */
    using PacketCallback = Callback<void, Ptr<const Packet>>;

    /** The two ends of a packet's way. */
    struct PacketCallbacks
    {
        PacketCallback sent;     //!< Call it as a packet sets out.
        PacketCallback received; //!< Call it as a packet arrives.
    };

    /** Join the experiment, and set RngRun. No random variable may exist yet. */
    SimstopHelper();

    /** \return whether a server is configured; if not, the script needs an end of its own */
    bool IsManaged() const;

    /** \return whether the experiment has ended, for a script that runs its model in a loop */
    bool ShouldStop() const;

    /** \param goal applies to the metrics that this helper hooks up from now on */
    void SetGoal(const SimstopGoal& goal);

    /**
     * Observe delay, jitter, loss and throughput as FlowMonitor defines them: over all IP flows,
     * as "total.delay" and so on, and for each that lasts, as "udp:10.1.1.1-10.1.2.2:9.delay".
     * In a steady state it begins when the last application starts.
     */
    void ObserveFlows() const;

    /**
     * ObserveFlows, with a beginning of your choice.
     * \param from the simulation time before which no packet counts
     */
    void ObserveFlows(Time from) const;

    /**
     * Observe every value of a TracedCallback of one number or Time. Matches are pooled.
     * \param name the metric's name
     * \param path the trace sources
     */
    void Observe(const std::string& name, const std::string& path) const;

    /**
     * Observe a TracedValue of a number, bool or Time, weighted by time. Matches are summed.
     * \param name the metric's name
     * \param path the trace sources
     * \param initial the value of each until it first changes, which ns-3 does not reveal
     */
    void ObserveLevel(const std::string& name, const std::string& path, double initial) const;

    /**
     * Observe the one-way delay of each packet that arrives. Matches are pooled.
     * \param name the metric's name
     * \param sentPath the trace sources at which packets set out, which name the metrics for "{}"
     * \param receivedPath those at which they arrive
     */
    void ObserveDelay(const std::string& name,
                      const std::string& sentPath,
                      const std::string& receivedPath) const;

    /**
     * Observe 1 for each packet that is lost and 0 for the others, so the mean is the loss ratio.
     * \param name the metric's name
     * \param sentPath the trace sources at which packets set out, which name the metrics for "{}"
     * \param receivedPath those at which they arrive
     * \param timeout a packet that takes longer counts as lost
     */
    void ObserveLoss(const std::string& name,
                     const std::string& sentPath,
                     const std::string& receivedPath,
                     Time timeout) const;

    /**
     * Observe the mean bits a second from now on. Matches are summed.
     * \param name the metric's name
     * \param path the trace sources of the packets to count
     */
    void ObserveThroughput(const std::string& name, const std::string& path) const;

    /**
     * Observe the bits a second in each interval from now on, for their quantiles.
     * \param name the metric's name
     * \param path the trace sources of the packets to count
     * \param interval the length of an interval
     */
    void ObserveThroughput(const std::string& name, const std::string& path, Time interval) const;

    /**
     * Observe how long each packet waits, unless the queue drops it. Matches are pooled.
     * \param name the metric's name
     * \param queuePath device queues, Wi-Fi MAC queues or queue discs
     */
    void ObserveSojournTime(const std::string& name, const std::string& queuePath) const;

    /**
     * Observe the number of packets that wait, weighted by time. Matches are summed.
     * \param name the metric's name
     * \param queuePath device queues, Wi-Fi MAC queues or queue discs
     */
    void ObserveQueueLength(const std::string& name, const std::string& queuePath) const;

    /**
     * \tparam T a number or Time
     * \param name the metric's name
     * \return a callback that observes its argument
     */
    template <typename T = double>
    Callback<void, T> GetCallback(const std::string& name) const
    {
        if constexpr (std::is_same_v<T, Time>)
        {
            return GetTimeCallback(name);
        }
        else
        {
            return Callback<void, T>(
                [observe = GetNumberCallback(name)](T value) { observe(value); });
        }
    }

    /**
     * \param name the name of a time-weighted metric
     * \param initial its level from now until the first call
     * \return a callback that sets the level
     */
    Callback<void, double> GetLevelCallback(const std::string& name, double initial) const;

    /**
     * ObserveDelay, for traces of other signatures.
     * \param name the metric's name
     * \return the callbacks to feed
     */
    PacketCallbacks GetDelayCallbacks(const std::string& name) const;

    /**
     * ObserveLoss, for traces of other signatures.
     * \param name the metric's name
     * \param timeout a packet that takes longer counts as lost
     * \return the callbacks to feed
     */
    PacketCallbacks GetLossCallbacks(const std::string& name, Time timeout) const;

    /**
     * ObserveThroughput, for traces of other signatures.
     * \param name the metric's name
     * \return the callback to feed
     */
    PacketCallback GetThroughputCallback(const std::string& name) const;

    /**
     * The same, with an interval.
     * \param name the metric's name
     * \param interval the length of an interval
     * \return the callback to feed
     */
    PacketCallback GetThroughputCallback(const std::string& name, Time interval) const;

  private:
    /** \copydoc GetCallback */
    Callback<void, double> GetNumberCallback(const std::string& name) const;

    /** \copydoc GetCallback */
    Callback<void, Time> GetTimeCallback(const std::string& name) const;

    SimstopGoal m_goal; //!< For the metrics to come.
};

} // namespace ns3

#endif /* SIMSTOP_HELPER_H */
