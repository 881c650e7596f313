#ifndef SIMSTOP_FLOW_TRACKER_H
#define SIMSTOP_FLOW_TRACKER_H

#include "ns3/simstop-collector.h"
#include "ns3/simstop-flow-classifier.h"
#include "ns3/simstop-flow-metrics.h"

#include <deque>
#include <optional>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief Follows each unicast TCP and UDP packet from IP to IP, between FlowMonitor's two traces.
 *
 * A loss shows only after a while. So all events wait in a queue for that long, or the stop could
 * come for the delays before anything was known of the losses.
 */
class SimstopFlowTracker : public SimstopCollector
{
  public:
    /**
     * \param goal the script's
     * \param from when to begin; by default, in a steady state, when all applications have
     */
    SimstopFlowTracker(const SimstopGoal& goal, std::optional<Time> from);

    /** Connect to every node that has IPv4 or IPv6. End the process if there is none. */
    void Connect();

    void Advance() override;
    void Finish() override;

  private:
    /** A packet has set out, or arrived. */
    struct Event
    {
        int64_t time;                          //!< In steps.
        SimstopFlowClassifier::Verdict packet; //!< What it is.
        bool isArrival;                        //!< If not, it has set out.
        bool hasArrived;                       //!< For one that has set out.
        uint32_t bytes;                        //!< For an arrival: its size.
        int64_t delay;                         //!< For an arrival: in steps. Otherwise 0.
    };

    /**
     * \param source from the IP header
     * \param destination likewise
     * \param protocol likewise
     * \param payload has just been handed to IP
     */
    void Sent(Ipv6Address source, Ipv6Address destination, uint8_t protocol, const Packet& payload);

    /**
     * \param source from the IP header
     * \param destination likewise
     * \param payload has just reached its destination
     * \param bytes its size with the header
     */
    void Received(Ipv6Address source,
                  Ipv6Address destination,
                  const Packet& payload,
                  uint32_t bytes);

    /**
     * \param number that of the event with which a packet set out
     * \return the event, unless it is forgotten
     */
    Event* FindDeparture(uint64_t number);

    /** \param canJudge whether the oldest event, which is passed on, is old enough to be a loss */
    void PassOn(bool canJudge);

    /** Settle when to begin, now that the script has set up its applications. */
    void ChooseStart();

    uint32_t m_id;                      //!< Tells this tracker's tags from those of others.
    SimstopFlowClassifier m_classifier; //!< Knows the flows.
    SimstopFlowMetrics m_metrics;       //!< Takes the events.
    std::optional<Time> m_from;         //!< Packets sent earlier do not count.
    std::deque<Event> m_events;         //!< Those that wait, in order.
    uint64_t m_passed{0};               //!< The number of the oldest.
    int64_t m_longestDelay{0};          //!< So far, in steps.
    int64_t m_timeout{0};               //!< The longest that a packet may take, in steps.
    bool m_isTerminating;               //!< If so, there is no hurry to judge.
    bool m_hasCounted{false};           //!< Whether any event has counted.
    uint64_t m_lost{0};                 //!< The packets that have counted as lost.
    uint64_t m_late{0};                 //!< Those of them that did arrive after all.

    /** The departures that were passed on as lost, with their numbers, until the timeout. */
    std::deque<std::pair<uint64_t, Event>> m_missing;
};

} // namespace ns3

#endif /* SIMSTOP_FLOW_TRACKER_H */
