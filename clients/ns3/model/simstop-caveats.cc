#include "simstop-caveats.h"

#include "simstop-failure.h"

#include "ns3/application.h"
#include "ns3/node-list.h"
#include "ns3/node.h"
#include "ns3/simulator.h"

#include <algorithm>
#include <sstream>

namespace ns3
{

std::vector<Time>
SimstopGetPendingStarts()
{
    std::vector<Time> starts;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        for (uint32_t i = 0; i < (*node)->GetNApplications(); i++)
        {
            TimeValue start;
            (*node)->GetApplication(i)->GetAttribute("StartTime", start);
            if (start.Get() > Simulator::Now())
            {
                starts.push_back(start.Get());
            }
        }
    }
    std::sort(starts.begin(), starts.end());
    return starts;
}

void
SimstopExplainEarlyEnd(SimstopRelay& relay)
{
    std::string effect = "Whatever the script itself divides by its planned duration, such as a "
                         "throughput, is too low, and its own checks may fail. Use the report's "
                         "figures, or let the script divide by Simulator::Now().";
    std::ostringstream line;
    line << "ended the simulation early, at " << Simulator::Now().GetSeconds() << " s.";
    if (relay.IsTerminating())
    {
        // Every run that counts has come to its own end, so the report needs no warning.
        SimstopComplain(line.str() + " " + effect);
        return;
    }
    SimstopComplain(line.str()); // No more, since the report quotes a failed script's output.
    relay.Warn("simstop ended the simulation early. " + effect);
    if (!SimstopGetPendingStarts().empty())
    {
        relay.Warn("Some applications had not started by then, so the estimates leave out their "
                   "traffic. To include it, hook up from an event after their start.");
    }
}

SimstopCaveats::SimstopCaveats(SimstopRelay& relay)
    : m_relay(relay)
{
}

void
SimstopCaveats::NoteAwareness()
{
    m_isAware = true;
}

void
SimstopCaveats::BeginRun()
{
    m_isTooLate = !m_metrics.empty() && m_relay.ShouldStop();
    if (m_isTooLate && !m_isAware)
    {
        Tell("The script began another run after the stop. That one was ended at once, so the "
             "report has no data from it, and the script's own figures for it mean nothing. If it "
             "is another experiment, let a flag of the script pick one for each `simstop run`.");
    }
}

void
SimstopCaveats::EndRun(const std::set<std::string>& metrics)
{
    m_files.NoteOpenOnes();
    Defaults defaults = GetDefaults();
    std::vector<std::pair<std::string, std::string>> changes;
    std::set_symmetric_difference(defaults.begin(),
                                  defaults.end(),
                                  m_defaults.begin(),
                                  m_defaults.end(),
                                  std::back_inserter(changes));
    auto isReused = [this](const std::string& name) { return m_metrics.count(name) > 0; };
    if (!m_isTooLate && !changes.empty() && std::any_of(metrics.begin(), metrics.end(), isReused))
    {
        Tell("The script changed " + changes.front().first +
             " between its runs, whose values are pooled under the same names, so the estimates "
             "mix different models. Let a flag of the script pick one for each `simstop run`.");
    }
    m_metrics = metrics;
    m_defaults = std::move(defaults);
}

void
SimstopCaveats::Close(bool wentOn)
{
    if (wentOn)
    {
        Tell("The script built another model after Simulator::Destroy, which ends every hook-up, "
             "so the report has no data from that one. If it is another experiment, hook it up "
             "too, and let a flag of the script pick one for each `simstop run`.");
    }
    m_files.NoteOpenOnes();
    if (auto file = m_files.FindShared(m_relay.GetReplication(), m_relay.GetSeed()))
    {
        m_relay.Warn("The replications write files under the same names, such as " + *file +
                     ", so in a shared folder each overwrites the others'. The estimates do not "
                     "depend on them. Turn that output off, or put the replication's number in "
                     "its name or folder: {replication} in the command stands for it.");
    }
}

SimstopCaveats::Defaults
SimstopCaveats::GetDefaults()
{
    Defaults defaults;
    for (uint16_t i = 0; i < TypeId::GetRegisteredN(); i++)
    {
        TypeId type = TypeId::GetRegistered(i);
        for (std::size_t j = 0; j < type.GetAttributeN(); j++)
        {
            TypeId::AttributeInformation attribute = type.GetAttribute(j);
            // An object is written as its address, which says nothing of its settings.
            if (attribute.initialValue != attribute.originalInitialValue &&
                attribute.checker->GetValueTypeName() != "ns3::PointerValue")
            {
                defaults[type.GetAttributeFullName(j)] =
                    attribute.initialValue->SerializeToString(attribute.checker);
            }
        }
    }
    return defaults;
}

void
SimstopCaveats::Tell(const std::string& text)
{
    if (m_told.insert(text).second)
    {
        m_relay.Warn(text);
    }
}

} // namespace ns3
