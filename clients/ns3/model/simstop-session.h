#ifndef SIMSTOP_SESSION_H
#define SIMSTOP_SESSION_H

#include "ns3/simstop-caveats.h"
#include "ns3/simstop-collector.h"
#include "ns3/simstop-engine.h"

#include <map>
#include <set>
#include <string>
#include <vector>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief The process's replication: its runs, and the hook-ups of the present one.
 *
 * A run lasts from the first hook-up until Simulator::Destroy. The replication lasts until
 * the process exits, so a helper can be a local of a function that is called many times.
 */
class SimstopSession
{
  public:
    /** Whether several hook-ups may feed one metric. */
    enum Sharing
    {
        POOLED,   //!< Their values can be mixed.
        EXCLUSIVE //!< They cannot, as with two levels.
    };

    /** \return the session, which the first call opens */
    static SimstopSession& Get();

    /** \copydoc SimstopEngine::Close */
    void Close(const std::string& failure);

    /** \return what deals with the server */
    SimstopEngine& GetEngine();

    /** \return what warns of the script's habits */
    SimstopCaveats& GetCaveats();

    /**
     * \param name the metric's name
     * \param goal the script's goal for it
     * \param sharing whether other hook-ups may feed it too
     * \return the metric, valid until Simulator::Destroy
     */
    Ptr<SimstopMetric> GetMetric(const std::string& name, const SimstopGoal& goal, Sharing sharing);

    /** \param collector is kept up to date until Simulator::Destroy */
    void Add(Ptr<SimstopCollector> collector);

    /**
     * Ask the server whether going on is of any use.
     * \param ended the metrics that will get no more values
     * \return whether all others have met their goals, and still the stop has not come
     */
    bool IsStuck(const std::set<Ptr<SimstopMetric>>& ended);

  private:
    SimstopSession() = default;

    void BeginRun();         //!< Attach to the simulator.
    void FinishCollectors(); //!< The first step of Simulator::Destroy.
    void EndRun();           //!< Its last step.
    void Beat();             //!< Advance the collectors, and look for the stop.
    void ScheduleBeat();     //!< Schedule the next beat.

    SimstopEngine m_engine;                        //!< Deals with the server.
    SimstopCaveats m_caveats{m_engine.GetRelay()}; //!< Warns of the script's habits.
    uint64_t m_runs{0};                            //!< How many have ended.

    /** This run's metrics, by name. */
    std::map<std::string, std::pair<Ptr<SimstopMetric>, Sharing>> m_metrics;
    std::vector<Ptr<SimstopCollector>> m_collectors; //!< This run's collectors.

    uint64_t m_eventsPerBeat{0}; //!< The value of SimstopHeartbeat.
    uint64_t m_eventsAtBeat{0};  //!< The simulator's event count at the last beat.
    double m_beatSteps{1};       //!< The time between beats, in time steps.
};

} // namespace ns3

#endif /* SIMSTOP_SESSION_H */
