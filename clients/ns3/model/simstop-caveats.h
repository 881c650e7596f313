#ifndef SIMSTOP_CAVEATS_H
#define SIMSTOP_CAVEATS_H

#include "ns3/nstime.h"
#include "ns3/simstop-output-files.h"
#include "ns3/simstop-relay.h"

#include <map>
#include <set>
#include <string>
#include <vector>

namespace ns3
{

/** \return the start times of the applications that have not started yet, in order */
std::vector<Time> SimstopGetPendingStarts();

/**
 * Say that the simulation ends here, which the script does not expect.
 * \param relay takes the warnings
 */
void SimstopExplainEarlyEnd(SimstopRelay& relay);

/**
 * \ingroup simstop
 * \brief Notices what goes wrong for a script that was not written to be stopped and replicated.
 */
class SimstopCaveats
{
  public:
    /** \param relay takes the warnings */
    explicit SimstopCaveats(SimstopRelay& relay);

    /** The script asks for the stop, so it knows that a further run may come too late. */
    void NoteAwareness();

    /** A run has its first hook-up. */
    void BeginRun();

    /** \param metrics the names of those of the run that is ending */
    void EndRun(const std::set<std::string>& metrics);

    /** \param wentOn whether the script built another model after its last hook-ups had ended */
    void Close(bool wentOn);

  private:
    /** The attribute defaults that the script has set, by name. */
    using Defaults = std::map<std::string, std::string>;

    /** \return those in force */
    static Defaults GetDefaults();

    /** \param text goes into the report, and once to standard error */
    void Tell(const std::string& text);

    SimstopRelay& m_relay;           //!< Takes the warnings.
    SimstopOutputFiles m_files;      //!< What the script writes.
    std::set<std::string> m_metrics; //!< Those of the last run that has ended.
    Defaults m_defaults;             //!< Those of that run.
    std::set<std::string> m_told;    //!< The texts so far.
    bool m_isAware{false};           //!< Whether the script asks for the stop.
    bool m_isTooLate{false};         //!< Whether the present run began after the stop.
};

} // namespace ns3

#endif /* SIMSTOP_CAVEATS_H */
