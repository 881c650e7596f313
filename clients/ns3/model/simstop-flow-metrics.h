#ifndef SIMSTOP_FLOW_METRICS_H
#define SIMSTOP_FLOW_METRICS_H

#include "ns3/ptr.h"
#include "ns3/simstop-flow-classifier.h"
#include "ns3/simstop-goal.h"
#include "ns3/simstop-metric.h"

#include <map>
#include <optional>
#include <vector>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief Delay, jitter, loss and throughput, over all flows and for each that lasts.
 *
 * The stop waits for every metric that has values, and a short or rare flow would never give
 * enough. So in a steady state, a flow gets metrics of its own only from a census. There is one
 * each time that the number of packets has doubled, and the first comes before any stop can.
 */
class SimstopFlowMetrics
{
  public:
    /**
     * \param classifier knows the flows
     * \param goal the script's
     */
    SimstopFlowMetrics(const SimstopFlowClassifier& classifier, const SimstopGoal& goal);

    /**
     * \param packet what was sent
     * \param time when, in steps
     * \param isLost its fate, if that can be told
     */
    void Sent(SimstopFlowClassifier::Verdict packet, int64_t time, std::optional<bool> isLost);

    /**
     * \param flow the index of the flow of a packet that Sent has had
     * \param time when it arrived, in steps
     * \param delay how many it took
     * \param bytes its size, with the IP header
     */
    void Received(uint32_t flow, int64_t time, int64_t delay, uint32_t bytes);

    /** End the throughputs, and tell the report what its reader should know of the flows. */
    void Finish();

  private:
    /** The time of a throughput. Those in one pool share it. */
    struct Clock
    {
        Ptr<SimstopMetric> starter;         //!< The one that started it, if any has.
        std::optional<int64_t> lastArrival; //!< In steps.
    };

    /** The metrics of a flow, or of all. A flow lacks those that are in a pool with the total's. */
    struct Four
    {
        Ptr<SimstopMetric> delay;      //!< Of each packet that arrives.
        Ptr<SimstopMetric> jitter;     //!< How much that differs from its flow's last.
        Ptr<SimstopMetric> loss;       //!< 1 or 0, for each packet sent.
        Ptr<SimstopMetric> throughput; //!< The bits that arrive.
        Clock* clock;                  //!< The throughput's.

        /** \param time when a packet was sent, or arrived; the first starts the clock */
        void Start(int64_t time);

        /**
         * \param time when a packet arrived
         * \param bits its size
         */
        void Count(int64_t time, double bits);
    };

    /** What is known of a flow. Only its packets with data count for a census. */
    struct Flow
    {
        std::optional<Four> own;          //!< Its own metrics.
        std::optional<int64_t> lastDelay; //!< For the jitter.
        uint64_t firstSeen{0};            //!< The value of m_packets at its first; 0 if none.
        uint64_t lastSeen{0};             //!< The same at its last.
        uint64_t packets{0};              //!< Since the last census.
        uint8_t quarters{0};              //!< A bit for each quarter since then that had any.
    };

    /**
     * \param name what their names begin with
     * \return new metrics
     */
    Four CreateFour(const std::string& name);

    /** \param index that of a flow which gets metrics of its own, unless there are too many */
    void Admit(uint32_t index);

    void StopClocks(); //!< End a terminating run's throughputs.
    void EndQuarter(); //!< Hold a census if it was the fourth.
    void HoldCensus(); //!< Admit the flows that have lasted since the one before.
    void EndIfStuck(); //!< End the run if it waits only for flows that give nothing here.

    const SimstopFlowClassifier& m_classifier; //!< Knows the flows.
    SimstopGoal m_goal;                        //!< The script's.
    std::map<std::string, Clock> m_clocks;     //!< By the names in the report.
    Four m_total;                              //!< Over all flows.
    std::vector<Flow> m_flows;                 //!< By their indices.
    std::vector<uint32_t> m_admitted;          //!< The indices of those with metrics.
    uint64_t m_mostFlows;                      //!< The value of SimstopMaxFlows.
    bool m_isTerminating;                      //!< If so, flows are admitted at once.
    bool m_hasChanged{false};                  //!< Whether an admitted flow began late or ended.
    bool m_isCrowded{false};                   //!< Whether there have been too many flows.
    uint64_t m_packets{0};                     //!< Sent, in all.
    uint64_t m_quarterLength;                  //!< In packets.
    uint64_t m_quarterEnd;                     //!< The value of m_packets at which this one ends.
    uint8_t m_quarter{0};                      //!< Which one it is, from 0 to 3.
};

} // namespace ns3

#endif /* SIMSTOP_FLOW_METRICS_H */
