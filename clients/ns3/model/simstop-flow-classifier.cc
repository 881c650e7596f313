#include "simstop-flow-classifier.h"

#include "ns3/ipv4-address.h"
#include "ns3/packet.h"

#include <sstream>

namespace ns3
{

namespace
{

constexpr uint8_t TCP_PROTOCOL = 6;
constexpr uint8_t UDP_PROTOCOL = 17;
constexpr uint16_t FIRST_EPHEMERAL_PORT = 49152;
constexpr std::size_t TCP_DATA_OFFSET = 12; //!< The byte whose top half is the header's length.

SimstopFlowClassifier::End
WithoutEphemeralPort(SimstopFlowClassifier::End end)
{
    return {end.first, end.second < FIRST_EPHEMERAL_PORT ? end.second : 0};
}

std::string
Spell(const SimstopFlowClassifier::End& end)
{
    const auto& [address, port] = end;
    std::ostringstream text;
    if (address.IsIpv4MappedAddress())
    {
        text << address.GetIpv4MappedAddress();
    }
    else
    {
        text << "[" << address << "]";
    }
    return text.str() + (port ? ":" + std::to_string(port) : "");
}

} // namespace

std::string
SimstopFlowClassifier::Flow::GetName() const
{
    return (isTcp ? "tcp:" : "udp:") + Spell(isReply ? source : WithoutEphemeralPort(source)) +
           "-" + Spell(isReply ? WithoutEphemeralPort(destination) : destination) +
           (rank > 1 ? "#" + std::to_string(rank) : "");
}

std::string
SimstopFlowClassifier::Flow::Describe() const
{
    return (isTcp ? "TCP from " : "UDP from ") + Spell(source) + " to " + Spell(destination);
}

std::optional<SimstopFlowClassifier::Verdict>
SimstopFlowClassifier::Classify(Ipv6Address source,
                                Ipv6Address destination,
                                uint8_t protocol,
                                const Packet& payload)
{
    bool isTcp = protocol == TCP_PROTOCOL;
    uint8_t bytes[TCP_DATA_OFFSET + 1] = {};
    if ((!isTcp && protocol != UDP_PROTOCOL) || payload.CopyData(bytes, sizeof bytes) < 4)
    {
        return std::nullopt;
    }
    Key key{{source, bytes[0] << 8 | bytes[1]}, {destination, bytes[2] << 8 | bytes[3]}, isTcp};
    auto [entry, isNew] = m_indices.try_emplace(key, m_flows.size());
    if (isNew)
    {
        Add(key);
    }
    return Verdict{entry->second, !isTcp || payload.GetSize() > 4U * (bytes[TCP_DATA_OFFSET] >> 4)};
}

const SimstopFlowClassifier::Flow&
SimstopFlowClassifier::Get(uint32_t index) const
{
    return m_flows[index];
}

void
SimstopFlowClassifier::Add(const Key& key)
{
    const auto& [source, destination, isTcp] = key;
    auto opposite = m_indices.find({destination, source, isTcp});
    bool isReply = opposite != m_indices.end() && source != destination;
    uint32_t rank = isReply ? m_flows[opposite->second].rank
                            : ++m_ranks[{WithoutEphemeralPort(source), destination, isTcp}];
    uint32_t number =
        source.first.IsIpv4MappedAddress() ? ++m_ipv4Flows : m_flows.size() - m_ipv4Flows + 1;
    m_flows.push_back({source, destination, isTcp, isReply, number, rank});
}

} // namespace ns3
