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

    /** \return the way to the server; an error of a call on it ends the process at ShouldStop */
    SimstopRelay& GetRelay();

    /** \return whether the experiment has ended */
    bool ShouldStop();

    /** Stop the simulator if the experiment has ended. */
    void StopIfDue();

    /** Stop the simulator. If it had more to do, say what that means for the script's output. */
    void Stop();

    /** \return whether Stop has cut a run short */
    bool HasCutShort() const;

    /** Set RngRun for the run, unless no server is configured and SIMSTOP_SEED is unset. */
    void Seed();

    /** \copydoc SimstopSeeder::Verify */
    void VerifySeed() const;

    /** \return whether the script has created random variables since its last run ended */
    bool HasNewStreams() const;

    /** \copydoc SimstopRelay::AddMetric */
    SimstopRelay::Handle AddMetric(const std::string& name, const SimstopGoal& goal);

    /** If the server finds replications identical, add that their seeds are not the cause. */
    void VouchForSeeds();

    /** End the run, and set RngRun for the next. */
    void EndRun();

  private:
    void CheckClient(); //!< End the process if the C client has met an error.

    SimstopRelay m_relay;                  //!< The way to the server.
    std::optional<SimstopSeeder> m_seeder; //!< Empty if RngRun is the script's.
    uint32_t m_metrics{0};                 //!< The number of metrics in this run.
    bool m_hasCutShort{false};             //!< Whether Stop has cut a run short.
};

} // namespace ns3

#endif /* SIMSTOP_ENGINE_H */
