#ifndef SIMSTOP_ENGINE_H
#define SIMSTOP_ENGINE_H

#include "ns3/simstop-relay.h"
#include "ns3/simstop-seeder.h"

#include <optional>
#include <string>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief This process as the server sees it. It takes a seed, sends values and heeds the stop.
 *
 * An error of the C client ends the process.
 */
class SimstopEngine
{
  public:
    /** Join the experiment. */
    SimstopEngine();

    /**
     * Deliver what is left and leave the experiment. Ends the process if that fails.
     * \param failure why the replication has failed, or nothing
     */
    void Close(const std::string& failure);

    /** \return whether a server is configured, and Close has not been called */
    bool IsManaged() const;

    /** \copydoc SimstopRelay::IsTerminating */
    bool IsTerminating() const;

    /** \return whether the experiment has ended */
    bool ShouldStop();

    /** Stop the simulator if the experiment has ended. */
    void StopIfDue();

    /** Set RngRun for the run, unless no server is configured and SIMSTOP_SEED is unset. */
    void Seed();

    /** \copydoc SimstopSeeder::Verify */
    void VerifySeed() const;

    /** \copydoc SimstopRelay::AddMetric */
    uint32_t AddMetric(const std::string& name, const SimstopGoal& goal);

    /** \copydoc SimstopRelay::Observe */
    void Observe(uint32_t metric, double value, std::optional<double> time);

    /** End the run, and set RngRun for the next. */
    void EndRun();

  private:
    void CheckClient(); //!< End the process if the C client has met an error.

    SimstopRelay m_relay;                  //!< The way to the server.
    std::optional<SimstopSeeder> m_seeder; //!< Empty if RngRun is the script's.
};

} // namespace ns3

#endif /* SIMSTOP_ENGINE_H */
