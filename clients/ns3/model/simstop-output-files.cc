#include "simstop-output-files.h"

#include <algorithm>
#include <cctype>
#include <fcntl.h>
#include <sstream>

namespace ns3
{

namespace
{

/** What the folder holds, or nothing if it cannot be read. */
std::filesystem::directory_iterator
ListFolder(const std::filesystem::path& folder)
{
    std::error_code ignored;
    return std::filesystem::directory_iterator(folder, ignored);
}

/** The numbers in a file's name and its folder's, but for the two that ns-3's helpers add. */
std::set<std::string>
GetOwnNumbers(const std::filesystem::path& file)
{
    std::string stem = file.stem();
    if (file.extension() == ".pcap" || file.extension() == ".tr")
    {
        // As in PREFIX-NODE-DEVICE.pcap.
        std::size_t device = stem.find_last_not_of("0123456789");
        std::size_t node = stem.find_last_not_of("0123456789", device - 1);
        if (node < device && device + 1 < stem.size() && stem[node] == '-' && stem[device] == '-')
        {
            stem.erase(node);
        }
    }
    std::string text = file.parent_path().filename() / (stem + file.extension().string());
    std::replace_if(
        text.begin(),
        text.end(),
        [](unsigned char letter) { return !std::isdigit(letter); },
        ' ');
    std::set<std::string> numbers;
    std::istringstream words(text);
    for (std::string word; words >> word;)
    {
        numbers.insert(word.substr(std::min(word.find_first_not_of('0'), word.size() - 1)));
    }
    return numbers;
}

} // namespace

SimstopOutputFiles::SimstopOutputFiles()
    : m_start(std::filesystem::file_time_type::clock::now()),
      m_inherited(GetOpen())
{
}

void
SimstopOutputFiles::NoteOpenOnes()
{
    for (const auto& file : GetOpen())
    {
        if (!m_inherited.count(file))
        {
            m_written.insert(file);
        }
    }
}

std::optional<std::string>
SimstopOutputFiles::FindShared(uint32_t replication, uint32_t seed) const
{
    if (replication == 0)
    {
        return std::nullopt; // It may be the only one.
    }
    auto isOwn = [replication, seed](const std::filesystem::path& file) {
        std::set<std::string> numbers = GetOwnNumbers(file);
        return numbers.count(std::to_string(replication)) || numbers.count(std::to_string(seed));
    };
    if (auto file = std::find_if_not(m_written.begin(), m_written.end(), isOwn);
        file != m_written.end())
    {
        return file->filename();
    }
    // FlowMonitor's XML is open for an instant only. These may be anyone's, so judge them together.
    if (Paths changed = GetChanged();
        !changed.empty() && std::none_of(changed.begin(), changed.end(), isOwn))
    {
        return changed.begin()->filename();
    }
    return std::nullopt;
}

SimstopOutputFiles::Paths
SimstopOutputFiles::GetOpen()
{
    Paths files;
    std::error_code gone;
    for (const auto& entry : ListFolder("/proc/self/fd"))
    {
        int flags = fcntl(std::stoi(entry.path().filename()), F_GETFL);
        std::filesystem::path file = std::filesystem::read_symlink(entry, gone);
        if ((flags & O_ACCMODE) != O_RDONLY && !(flags & O_APPEND) &&
            std::filesystem::is_regular_file(file, gone))
        {
            files.insert(file);
        }
    }
    return files;
}

SimstopOutputFiles::Paths
SimstopOutputFiles::GetChanged() const
{
    const Paths extensions{".dat", ".flowmon", ".pcap", ".plt", ".tr", ".xml"};
    Paths files;
    std::error_code gone;
    for (const auto& entry : ListFolder(std::filesystem::current_path(gone)))
    {
        if (extensions.count(entry.path().extension()) && !m_inherited.count(entry.path()) &&
            entry.last_write_time(gone) >= m_start)
        {
            files.insert(entry.path());
        }
    }
    return files;
}

} // namespace ns3
