#ifndef SIMSTOP_TAG_H
#define SIMSTOP_TAG_H

#include "ns3/tag.h"

#include <functional>

namespace ns3
{

class Packet;

/**
 * \ingroup simstop
 * \brief A byte tag that names a tracker's record of a packet. It takes no room on the wire.
 */
class SimstopTag : public Tag
{
  public:
    /**
     * \param tracker the tracker's id
     * \param number the record's number
     */
    explicit SimstopTag(uint32_t tracker = 0, uint64_t number = 0);

    /** \return an id that no other tracker has */
    static uint32_t NewTracker();

    /**
     * \param packet a packet
     * \param tracker a tracker's id
     * \param visit is called with the number in each of that tracker's tags on the packet
     * \return how many there are
     */
    static int Visit(const Packet& packet,
                     uint32_t tracker,
                     const std::function<void(uint64_t)>& visit);

    /** \return the object TypeId */
    static TypeId GetTypeId();

    TypeId GetInstanceTypeId() const override;
    uint32_t GetSerializedSize() const override;
    void Serialize(TagBuffer buffer) const override;
    void Deserialize(TagBuffer buffer) override;
    void Print(std::ostream& os) const override;

  private:
    uint32_t m_tracker; //!< The tracker's id.
    uint64_t m_number;  //!< The record's number.
};

} // namespace ns3

#endif /* SIMSTOP_TAG_H */
