#ifndef SIMSTOP_PATHS_H
#define SIMSTOP_PATHS_H

#include "ns3/config.h"

#include <string>
#include <vector>

namespace ns3
{

/**
 * \ingroup simstop
 * Config::LookupMatches, which would abort at a type that does not exist.
 * \param path a config path
 * \return the objects that it matches
 */
Config::MatchContainer SimstopLookUp(const std::string& path);

/**
 * \ingroup simstop
 * \param type an object's type
 * \return the names of its trace sources
 */
std::vector<std::string> SimstopListSources(TypeId type);

/**
 * \ingroup simstop
 * \param path a config path that matches nothing
 * \return the paths of objects that go on from the longest beginning of it that does match
 */
std::vector<std::string> SimstopSuggestObjects(const std::string& path);

/**
 * \ingroup simstop
 * \param ownerPath a config path
 * \param name a trace source that no match of it has
 * \return the paths of some trace sources near there with such a name, the likeliest first
 */
std::vector<std::string> SimstopSuggestSources(const std::string& ownerPath,
                                               const std::string& name);

} // namespace ns3

#endif /* SIMSTOP_PATHS_H */
