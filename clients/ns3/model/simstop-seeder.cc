#include "simstop-seeder.h"

#include "simstop-failure.h"

#include "ns3/log.h"
#include "ns3/rng-seed-manager.h"

#include <iostream>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("SimstopSeeder");

namespace
{

constexpr uint64_t DEFAULT_RNG_RUN = 1;
constexpr uint64_t SEEDS = uint64_t{1} << 31;    //!< All seeds are below this.
constexpr uint64_t RNG_RUNS = uint64_t{1} << 51; //!< A larger RngRun overlaps the next stream.

} // namespace

SimstopSeeder::SimstopSeeder(uint32_t seed)
    : m_rngRun(seed)
{
}

void
SimstopSeeder::Seed()
{
    if (m_seeded)
    {
        Verify();
        return;
    }
    m_seeded = true;
    uint64_t streams = RngSeedManager::GetNextStreamIndex();
    uint64_t found = RngSeedManager::GetRun();
    if (found == m_rngRun)
    {
        return;
    }
    if (streams != m_nextStream)
    {
        SimstopFail(
            "random variables were created under RngRun " + std::to_string(found) +
            " before the SimstopHelper, and would be the same in every replication; create the "
            "helper first, ahead of Config::SetDefault and CommandLine::Parse");
    }
    if (found != DEFAULT_RNG_RUN && !m_hasReplaced)
    {
        m_hasReplaced = true;
        std::cerr << "simstop: RngRun " << found << " is replaced by this replication's own, "
                  << m_rngRun << "\n";
    }
    NS_LOG_INFO("RngRun is " << m_rngRun);
    RngSeedManager::SetRun(m_rngRun);
}

void
SimstopSeeder::Verify() const
{
    uint64_t found = RngSeedManager::GetRun();
    if (found != m_rngRun)
    {
        SimstopFail("RngRun was changed to " + std::to_string(found) +
                    " from this replication's own, " + std::to_string(m_rngRun) +
                    ", so replications could be identical; remove --RngRun or the call "
                    "of RngSeedManager::SetRun, and use `simstop run --seed` instead");
    }
}

void
SimstopSeeder::Advance()
{
    m_rngRun += SEEDS;
    if (m_rngRun >= RNG_RUNS)
    {
        SimstopFail("this replication has used all its " + std::to_string(RNG_RUNS / SEEDS) +
                    " values of RngRun; start more replications");
    }
    NS_LOG_INFO("RngRun is " << m_rngRun);
    RngSeedManager::SetRun(m_rngRun);
    m_nextStream = RngSeedManager::GetNextStreamIndex() + 1;
    m_seeded = false;
}

bool
SimstopSeeder::HasNewStreams() const
{
    // Seed has taken one index itself.
    return RngSeedManager::GetNextStreamIndex() > m_nextStream + m_seeded;
}

} // namespace ns3
