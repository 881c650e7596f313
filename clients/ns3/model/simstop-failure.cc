#include "simstop-failure.h"

#include <cstdlib>
#include <iostream>

namespace ns3
{

namespace
{

constexpr int EXIT_USAGE = 2;

} // namespace

std::string&
SimstopFailure()
{
    static auto* failure = new std::string; // Never destroyed: a global's destructor reads it.
    return *failure;
}

void
SimstopComplain(const std::string& message)
{
    std::cerr << "simstop: " + message + "\n";
}

void
SimstopFail(const std::string& message)
{
    SimstopComplain(message);
    SimstopFailure() = message;
    std::exit(EXIT_USAGE);
}

} // namespace ns3
