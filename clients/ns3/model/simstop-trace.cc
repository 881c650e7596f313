#include "simstop-trace.h"

#include "simstop-failure.h"
#include "simstop-paths.h"

#include "ns3/log.h"
#include "ns3/trace-source-accessor.h"

#include <algorithm>
#include <cstdlib>
#include <cxxabi.h>
#include <sstream>

namespace ns3
{

NS_LOG_COMPONENT_DEFINE("SimstopTrace");

namespace
{

std::string
Demangle(const std::type_info& type)
{
    int status = 0;
    std::unique_ptr<char, void (*)(void*)> name(
        abi::__cxa_demangle(type.name(), nullptr, nullptr, &status),
        std::free);
    return name ? name.get() : type.name();
}

std::string
WithoutSpaces(std::string text)
{
    text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
    return text;
}

/**
 * The signature in a TypeId is free text, and connecting with a wrong one aborts. But the accessor
 * is a local class of `DoMakeTraceSourceAccessor<...>(Source Owner::*)`, so its name has the type.
 */
std::string
TypeOfSource(const TraceSourceAccessor& accessor)
{
    std::string name = Demangle(typeid(accessor));
    std::size_t start = name.find(">(");
    if (start == std::string::npos)
    {
        return name;
    }
    start += 2;
    std::size_t end = start;
    for (int depth = 0; end < name.size() && (depth > 0 || name[end] != ' '); end++)
    {
        depth += (name[end] == '<') - (name[end] == '>');
    }
    return name.substr(start, end - start);
}

std::string
Join(const std::vector<std::string>& items)
{
    std::string text;
    for (const std::string& item : items)
    {
        text += (text.empty() ? "" : ", ") + item;
    }
    return text;
}

/** End the process, because no match of `ownerPath` has the trace source `name`. */
[[noreturn]] void
FailMissing(const std::string& ownerPath, const std::string& name, std::vector<std::string> nearby)
{
    std::string problem;
    if (Config::MatchContainer owners = SimstopLookUp(ownerPath); owners.GetN() > 0)
    {
        TypeId type = owners.Get(0)->GetInstanceTypeId();
        std::string sources = Join(SimstopListSources(type));
        problem = "\"" + owners.GetMatchedPath(0) + "\" is a " + type.GetName() +
                  ", which has no trace source \"" + name + "\"" +
                  (sources.empty() ? "" : "; it has: " + sources);
    }
    else
    {
        problem = "no object matches \"" + ownerPath +
                  "\"; check the path, and hook up after the objects exist";
        nearby = nearby.empty() ? SimstopSuggestObjects(ownerPath) : nearby;
    }
    SimstopFail(problem + (nearby.empty() ? "" : ". Near it, these exist: " + Join(nearby)));
}

} // namespace

SimstopTrace::SimstopTrace(Ptr<Object> owner, std::string ownerPath, std::string name)
    : m_owner(owner),
      m_ownerPath(std::move(ownerPath)),
      m_name(std::move(name))
{
    if (auto accessor = owner->GetInstanceTypeId().LookupTraceSourceByName(m_name))
    {
        m_type = TypeOfSource(*accessor);
    }
}

std::vector<SimstopTrace>
SimstopTrace::FindAll(const std::string& path)
{
    std::size_t slash = path.rfind('/');
    std::string ownerPath = path.substr(0, slash);
    std::string name = path.substr(slash + 1);
    std::vector<SimstopTrace> traces = Find(ownerPath, name);
    if (traces.empty())
    {
        FailMissing(ownerPath, name, SimstopSuggestSources(ownerPath, name));
    }
    return traces;
}

std::vector<SimstopTrace>
SimstopTrace::FindInQueues(const std::string& queuePath, const std::string& name)
{
    std::vector<SimstopTrace> traces = Find(queuePath, name);
    if (traces.empty())
    {
        std::vector<std::string> queues = SimstopSuggestSources(queuePath, name);
        for (std::string& path : queues)
        {
            path.erase(path.rfind('/'));
        }
        FailMissing(queuePath, name, queues);
    }
    return traces;
}

std::vector<SimstopTrace>
SimstopTrace::Find(const std::string& ownerPath, const std::string& name)
{
    // As with Config::Connect, a wildcard passes over objects of other kinds, such as loopbacks.
    Config::MatchContainer owners = SimstopLookUp(ownerPath);
    std::vector<SimstopTrace> traces;
    for (std::size_t i = 0; i < owners.GetN(); i++)
    {
        SimstopTrace trace(owners.Get(i), owners.GetMatchedPath(i), name);
        if (!trace.m_type.empty())
        {
            traces.push_back(trace);
        }
    }
    return traces;
}

SimstopTrace
SimstopTrace::GetSibling(const std::string& name) const
{
    SimstopTrace sibling(m_owner, m_ownerPath, name);
    if (sibling.m_type.empty())
    {
        FailMissing(m_ownerPath, name, {});
    }
    return sibling;
}

const std::string&
SimstopTrace::GetName() const
{
    return m_name;
}

Ptr<Object>
SimstopTrace::GetOwner() const
{
    return m_owner;
}

std::string
SimstopTrace::GetIndices() const
{
    std::string indices;
    std::istringstream path(m_ownerPath);
    for (std::string part; std::getline(path, part, '/');)
    {
        if (!part.empty() && part.find_first_not_of("0123456789") == std::string::npos)
        {
            indices += (indices.empty() ? "" : ".") + part;
        }
    }
    return indices;
}

bool
SimstopTrace::IsTracedValue() const
{
    return m_type.rfind("ns3::TracedValue<", 0) == 0;
}

void
SimstopTrace::Reject(const std::string& advice) const
{
    SimstopFail("\"" + m_ownerPath + m_name + "\" is a " + m_type + "; " + advice);
}

bool
SimstopTrace::TryConnect(const std::type_info& pointerType, const CallbackBase& callback) const
{
    if (WithoutSpaces(Demangle(pointerType)) != WithoutSpaces(m_type) + "*")
    {
        return false;
    }
    NS_LOG_INFO("connecting to " << m_ownerPath << m_name);
    return m_owner->TraceConnectWithoutContext(m_name, callback);
}

} // namespace ns3
