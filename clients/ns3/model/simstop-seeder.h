#ifndef SIMSTOP_SEEDER_H
#define SIMSTOP_SEEDER_H

#include <cstdint>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief Gives each run of each replication an RngRun of its own.
 *
 * A random variable reads RngRun when it is created. So it ends the process if one may have been
 * created under another value, which every replication could share.
 */
class SimstopSeeder
{
  public:
    /** \param seed the replication's seed, which is the first run's RngRun */
    explicit SimstopSeeder(uint32_t seed);

    /** Set RngRun. Before a run, that may replace a value which nothing has used. */
    void Seed();

    /** End the process if the script has changed RngRun. */
    void Verify() const;

    /** Set RngRun for the next run. */
    void Advance();

    /** \return whether random variables have been created since Advance; ask only once */
    bool HasNewStreams() const;

  private:
    uint64_t m_rngRun;         //!< The value that RngRun must have.
    uint64_t m_nextStream{0};  //!< ns-3's stream counter, when RngRun was last known to be right.
    bool m_seeded{false};      //!< Whether Seed has been called in this run.
    bool m_hasReplaced{false}; //!< Whether the user has been told of a replaced value.
};

} // namespace ns3

#endif /* SIMSTOP_SEEDER_H */
