#ifndef SIMSTOP_FAILURE_H
#define SIMSTOP_FAILURE_H

#include <string>

namespace ns3
{

/** \return why the replication has failed, or nothing; for the server to hear at exit */
std::string& SimstopFailure();

/** \param message is written to standard error */
void SimstopComplain(const std::string& message);

/**
 * End the process with a message and the exit status for bad usage.
 * \param message the cause and the remedy
 */
[[noreturn]] void SimstopFail(const std::string& message);

} // namespace ns3

#endif /* SIMSTOP_FAILURE_H */
