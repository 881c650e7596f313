#ifndef SIMSTOP_OUTPUT_FILES_H
#define SIMSTOP_OUTPUT_FILES_H

#include <cstdint>
#include <filesystem>
#include <optional>
#include <set>
#include <string>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief The files that the script writes, which other replications may overwrite.
 */
class SimstopOutputFiles
{
  public:
    /** Begin to watch. Files that are open already, such as standard output, do not count. */
    SimstopOutputFiles();

    /** Remember the files that are open for writing now, as trace files are during a run. */
    void NoteOpenOnes();

    /**
     * \param replication this one's number
     * \param seed its seed
     * \return the name of a file whose path has neither, and so is another replication's too
     */
    std::optional<std::string> FindShared(uint32_t replication, uint32_t seed) const;

  private:
    /** Absolute paths. */
    using Paths = std::set<std::filesystem::path>;

    /** \return the regular files that the process has open for writing, but not for appending */
    static Paths GetOpen();

    /** \return the files in the working folder that look like ns-3's and have been changed */
    Paths GetChanged() const;

    std::filesystem::file_time_type m_start; //!< When the watch began.
    Paths m_inherited;                       //!< Open then.
    Paths m_written;                         //!< Found open since.
};

} // namespace ns3

#endif /* SIMSTOP_OUTPUT_FILES_H */
