#include "simstop-tag.h"

#include "ns3/packet.h"

namespace ns3
{

NS_OBJECT_ENSURE_REGISTERED(SimstopTag);

SimstopTag::SimstopTag(uint32_t tracker, uint64_t number)
    : m_tracker(tracker),
      m_number(number)
{
}

uint32_t
SimstopTag::NewTracker()
{
    static uint32_t trackers = 0;
    return trackers++;
}

int
SimstopTag::Visit(const Packet& packet,
                  uint32_t tracker,
                  const std::function<void(uint64_t)>& visit)
{
    int count = 0;
    for (ByteTagIterator tags = packet.GetByteTagIterator(); tags.HasNext();)
    {
        ByteTagIterator::Item item = tags.Next();
        if (item.GetTypeId() != GetTypeId())
        {
            continue;
        }
        SimstopTag tag;
        item.GetTag(tag);
        if (tag.m_tracker == tracker)
        {
            visit(tag.m_number);
            count++;
        }
    }
    return count;
}

TypeId
SimstopTag::GetTypeId()
{
    static TypeId tid = TypeId("ns3::SimstopTag")
                            .SetParent<Tag>()
                            .SetGroupName("Simstop")
                            .AddConstructor<SimstopTag>();
    return tid;
}

TypeId
SimstopTag::GetInstanceTypeId() const
{
    return GetTypeId();
}

uint32_t
SimstopTag::GetSerializedSize() const
{
    return sizeof m_tracker + sizeof m_number;
}

void
SimstopTag::Serialize(TagBuffer buffer) const
{
    buffer.WriteU32(m_tracker);
    buffer.WriteU64(m_number);
}

void
SimstopTag::Deserialize(TagBuffer buffer)
{
    m_tracker = buffer.ReadU32();
    m_number = buffer.ReadU64();
}

void
SimstopTag::Print(std::ostream& os) const
{
    os << "tracker=" << m_tracker << " number=" << m_number;
}

} // namespace ns3
