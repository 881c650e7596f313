#include "simstop-paths.h"

#include "ns3/object-ptr-container.h"
#include "ns3/pointer.h"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <set>
#include <sstream>
#include <tuple>

namespace ns3
{

namespace
{

constexpr int DEEPEST = 4;               //!< From a node to a Wi-Fi queue.
constexpr std::size_t MOST_SAMPLES = 16; //!< Of the matches of a wildcard.
constexpr std::size_t MOST_SUGGESTIONS = 4;

/** An object, and the path to it. */
using Place = std::pair<std::string, Ptr<Object>>;

/** The objects that one more step of a path leads to. */
std::vector<Place>
GetNeighbours(const Place& place)
{
    const auto& [path, object] = place;
    std::vector<Place> found;
    for (TypeId type = object->GetInstanceTypeId(); type.HasParent(); type = type.GetParent())
    {
        for (std::size_t i = 0; i < type.GetAttributeN(); i++)
        {
            TypeId::AttributeInformation attribute = type.GetAttribute(i);
            // A channel leads to other nodes.
            if (attribute.supportLevel != TypeId::SupportLevel::SUPPORTED ||
                !attribute.accessor->HasGetter() || attribute.name == "Channel")
            {
                continue;
            }
            PointerValue one;
            ObjectPtrContainerValue many;
            if (DynamicCast<const PointerChecker>(attribute.checker) &&
                attribute.accessor->Get(PeekPointer(object), one) && one.GetObject())
            {
                found.emplace_back(path + "/" + attribute.name, one.GetObject());
            }
            if (DynamicCast<const ObjectPtrContainerChecker>(attribute.checker) &&
                attribute.accessor->Get(PeekPointer(object), many))
            {
                auto each = many.Begin();
                for (std::size_t n = 0; n < MOST_SAMPLES && each != many.End(); n++, ++each)
                {
                    if (each->second)
                    {
                        found.emplace_back(path + "/" + attribute.name + "/*", each->second);
                    }
                }
            }
        }
    }
    bool isAggregate = path[path.rfind('/') + 1] == '$';
    for (auto others = object->GetAggregateIterator(); !isAggregate && others.HasNext();)
    {
        if (Ptr<Object> other = ConstCast<Object>(others.Next()); other != object)
        {
            found.emplace_back(path + "/$" + other->GetInstanceTypeId().GetName(), other);
        }
    }
    return found;
}

std::vector<Place>
GetSamples(const std::string& path)
{
    Config::MatchContainer matches = SimstopLookUp(path);
    std::vector<Place> samples;
    for (std::size_t i = 0; i < std::min(matches.GetN(), MOST_SAMPLES); i++)
    {
        // From both ends, since nodes of one kind tend to be created together.
        samples.emplace_back(path, matches.Get(i % 2 ? matches.GetN() - 1 - i / 2 : i / 2));
    }
    return samples;
}

/** The path's matches and what lies below them, each by its shortest path. */
std::vector<Place>
GetSurroundings(const std::string& path)
{
    std::vector<Place> places = GetSamples(path);
    std::set<Ptr<Object>> seen;
    for (const auto& [ignored, object] : places)
    {
        seen.insert(object);
    }
    std::size_t next = 0;
    for (int depth = 0; depth < DEEPEST; depth++)
    {
        for (std::size_t end = places.size(); next < end; next++)
        {
            for (const Place& neighbour : GetNeighbours(places[next]))
            {
                if (seen.insert(neighbour.second).second)
                {
                    places.push_back(neighbour);
                }
            }
        }
    }
    return places;
}

std::string
GetParentPath(const std::string& path)
{
    std::size_t slash = path.rfind('/');
    return slash == std::string::npos ? "" : path.substr(0, slash);
}

/** Levenshtein's distance, without regard to case. */
std::size_t
CountEdits(const std::string& from, const std::string& to)
{
    std::vector<std::size_t> row(to.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (unsigned char letter : from)
    {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 1; i <= to.size(); i++)
        {
            unsigned char other = to[i - 1];
            std::size_t replaced = diagonal + (std::tolower(letter) != std::tolower(other));
            diagonal = row[i];
            row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
        }
    }
    return row.back();
}

/** Paths, ranked by the edits to their last part and then to the whole. */
using Ranking = std::set<std::tuple<std::size_t, std::size_t, std::string>>;

std::vector<std::string>
GetBest(const Ranking& ranking)
{
    std::vector<std::string> best;
    for (const auto& [edits, allEdits, path] : ranking)
    {
        if (best.size() < MOST_SUGGESTIONS && edits == std::get<0>(*ranking.begin()))
        {
            best.push_back(path);
        }
    }
    return best;
}

} // namespace

Config::MatchContainer
SimstopLookUp(const std::string& path)
{
    std::istringstream parts(path);
    for (std::string part; std::getline(parts, part, '/');)
    {
        TypeId type;
        if (part[0] == '$' && !TypeId::LookupByNameFailSafe(part.substr(1), &type))
        {
            return {};
        }
    }
    return Config::LookupMatches(path);
}

std::vector<std::string>
SimstopListSources(TypeId type)
{
    std::vector<std::string> names;
    for (; type != ObjectBase::GetTypeId(); type = type.GetParent())
    {
        for (std::size_t i = 0; i < type.GetTraceSourceN(); i++)
        {
            if (type.GetTraceSource(i).supportLevel == TypeId::SupportLevel::SUPPORTED)
            {
                names.push_back(type.GetTraceSource(i).name);
            }
        }
    }
    return names;
}

std::vector<std::string>
SimstopSuggestObjects(const std::string& path)
{
    for (std::string start = GetParentPath(path); !start.empty(); start = GetParentPath(start))
    {
        Ranking ranking;
        for (const Place& sample : GetSamples(start))
        {
            for (const auto& [onward, object] : GetNeighbours(sample))
            {
                ranking.emplace(0, CountEdits(path, onward), onward);
            }
        }
        if (!ranking.empty())
        {
            return GetBest(ranking);
        }
    }
    return {};
}

std::vector<std::string>
SimstopSuggestSources(const std::string& ownerPath, const std::string& name)
{
    std::vector<std::string> starts;
    for (std::string start = ownerPath; !start.empty(); start = GetParentPath(start))
    {
        starts.push_back(start);
    }
    starts.push_back("/NodeList/*");
    for (const std::string& start : starts)
    {
        Ranking ranking;
        for (const auto& [path, object] : GetSurroundings(start))
        {
            for (const std::string& source : SimstopListSources(object->GetInstanceTypeId()))
            {
                std::size_t edits = CountEdits(name, source);
                if (3 * edits <= name.size() || source.find(name) != std::string::npos)
                {
                    std::string whole = path + "/" + source;
                    ranking.emplace(edits, CountEdits(ownerPath + "/" + name, whole), whole);
                }
            }
        }
        if (!ranking.empty())
        {
            return GetBest(ranking);
        }
    }
    return {};
}

} // namespace ns3
