#ifndef SIMSTOP_FLOW_CLASSIFIER_H
#define SIMSTOP_FLOW_CLASSIFIER_H

#include "ns3/ipv6-address.h"

#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

namespace ns3
{

class Packet;

/**
 * \ingroup simstop
 * \brief Sorts TCP and UDP packets into flows by their five-tuples, and names the flows.
 *
 * FlowMonitor's numbers and the clients' ports depend on which application starts first, so they
 * can mean another flow in another replication. A name has neither.
 */
class SimstopFlowClassifier
{
  public:
    /** An address and a port. An IPv4 address is mapped into IPv6. */
    using End = std::pair<Ipv6Address, uint16_t>;

    /** The packets with one five-tuple. */
    struct Flow
    {
        End source;      //!< Where they come from.
        End destination; //!< Where they go.
        bool isTcp;      //!< If not, it is UDP.
        bool isReply;    //!< Whether the opposite flow came first.
        uint32_t number; //!< FlowMonitor's, which counts IPv4 and IPv6 apart.
        uint32_t rank;   //!< Among those that differ only in the client's port, from 1.

        /** \return a name such as "udp:10.1.1.1-10.1.2.2:9", with "#2" for the second such */
        std::string GetName() const;

        /** \return the five-tuple, in words */
        std::string Describe() const;
    };

    /** What a packet is. */
    struct Verdict
    {
        uint32_t flow; //!< The index of its flow, from 0.
        bool hasData;  //!< False for a TCP segment that is only a header.
    };

    /**
     * \param source from the IP header
     * \param destination likewise
     * \param protocol likewise
     * \param payload what follows that header
     * \return nothing, unless it is TCP or UDP
     */
    std::optional<Verdict> Classify(Ipv6Address source,
                                    Ipv6Address destination,
                                    uint8_t protocol,
                                    const Packet& payload);

    /**
     * \param index a flow's
     * \return the flow
     */
    const Flow& Get(uint32_t index) const;

  private:
    /** The source, the destination, and whether it is TCP. */
    using Key = std::tuple<End, End, bool>;

    /** \param key that of a new flow */
    void Add(const Key& key);

    std::map<Key, uint32_t> m_indices; //!< Of the flows.
    std::map<Key, uint32_t> m_ranks;   //!< The last given, by keys without the client's port.
    std::vector<Flow> m_flows;         //!< In the order of their first packets.
    uint32_t m_ipv4Flows{0};           //!< How many of them are IPv4's.
};

} // namespace ns3

#endif /* SIMSTOP_FLOW_CLASSIFIER_H */
