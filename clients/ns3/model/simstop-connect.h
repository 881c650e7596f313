#ifndef SIMSTOP_CONNECT_H
#define SIMSTOP_CONNECT_H

/**
 * \file
 * \ingroup simstop
 * The trace signatures that each kind of collector takes. Any other ends the process.
 */

#include "ns3/simstop-packet-tracker.h"
#include "ns3/simstop-sojourn.h"
#include "ns3/simstop-trace.h"

namespace ns3
{

/** The matches of a path. */
using SimstopTraces = std::vector<SimstopTrace>;

/**
 * \param trace a TracedCallback of one number or Time
 * \param metric takes its values
 */
void SimstopConnectValue(const SimstopTrace& trace, Ptr<SimstopMetric> metric);

/**
 * \param trace a TracedValue, or a TracedCallback of the old and new uint32_t as in TCP
 * \param level takes it as a further term
 * \param initial its value until it first changes
 */
void SimstopConnectLevel(const SimstopTrace& trace, Ptr<SimstopLevel> level, double initial);

/**
 * \param sent traces of packets that set out
 * \param received traces of packets that arrive
 * \param tracker takes both
 */
void SimstopConnectTracker(const SimstopTraces& sent,
                           const SimstopTraces& received,
                           Ptr<SimstopPacketTracker> tracker);

/**
 * \param traces traces of packets
 * \param meter counts them
 */
void SimstopConnectThroughput(const SimstopTraces& traces, Ptr<SimstopMeter> meter);

/**
 * \param dequeue the Dequeue trace of a Queue<Packet>, a WifiMacQueue or a QueueDisc
 * \param sojourn follows that queue
 */
void SimstopConnectSojourn(const SimstopTrace& dequeue, Ptr<SimstopSojourn> sojourn);

} // namespace ns3

#endif /* SIMSTOP_CONNECT_H */
