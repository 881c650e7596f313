#ifndef SIMSTOP_MAILBOX_H
#define SIMSTOP_MAILBOX_H

#include <array>
#include <atomic>
#include <cstdint>

namespace ns3
{

/**
 * \ingroup simstop
 * \brief One value, on its way to the C client.
 */
struct SimstopObservation
{
    /** What the time means. */
    enum Kind : uint32_t
    {
        VALUE, //!< Nothing.
        LEVEL, //!< The value holds from then on.
        AMOUNT //!< So much came then.
    };

    uint32_t metric; //!< The metric's number.
    Kind kind;       //!< What the time means.
    double time;     //!< In seconds.
    double value;    //!< The value.
};

/**
 * \ingroup simstop
 * \brief What the server said of a metric at the last checkpoint.
 */
struct SimstopStanding
{
    bool wanted;    //!< Whether the experiment estimates it.
    bool met;       //!< Whether its goal is met.
    bool hasCopies; //!< Whether replications gave it the same values.
};

/**
 * \ingroup simstop
 * \brief The memory that a simulator shares with its relay's child.
 */
struct SimstopMailbox
{
    /** A request's first byte. Each is one message on the socket, and is answered by one byte. */
    enum Request : char
    {
        DRAIN,        //!< Only take the observations, as every request does.
        ADD_METRIC,   //!< Followed by a MetricHeader, the lists that it counts, and the name.
        SET_UNIT,     //!< Followed by a metric's number and the unit.
        SET_WILDCARD, //!< Followed by a metric's number and the pattern.
        WARN,         //!< Followed by the text.
        CHECKPOINT,   //!< Call simstop_checkpoint.
        GET_STANDING, //!< Followed by a metric's number.
        END_RUN,      //!< Call simstop_end_repetition.
        CLOSE         //!< Call simstop_fail with any text that follows, close, and exit.
    };

    /** The part of a goal whose size is fixed. */
    struct MetricHeader
    {
        bool mean;             //!< As in SimstopGoal.
        double precision;      //!< As in SimstopGoal.
        double absPrecision;   //!< As in SimstopGoal.
        double confidence;     //!< As in SimstopGoal.
        bool cdf;              //!< As in SimstopGoal.
        uint64_t budget;       //!< Its maxObservations.
        uint64_t minimum;      //!< Its minObservations.
        double below;          //!< As in SimstopGoal.
        int result;            //!< As in SimstopGoal, whose numbers are the client's.
        std::size_t quantiles; //!< How many follow.
        std::size_t exceeds;   //!< How many follow those.
        std::size_t far;       //!< How many quantiles to extrapolate come last.
    };

    static constexpr uint64_t CAPACITY = 1 << 14; //!< Of the ring.

    std::array<SimstopObservation, CAPACITY> ring; //!< From the simulator to the child.
    std::atomic<uint64_t> written{0};              //!< By the simulator, in all.

    alignas(64) std::atomic<uint64_t> taken{0}; //!< By the child, which writes all that follows.
    std::atomic<bool> stop{false};              //!< The value of simstop_should_stop.
    std::atomic<bool> failed{false};            //!< Whether `error` has been written.
    bool managed{false};                        //!< The value of simstop_is_managed.
    bool terminating{false};                    //!< The value of simstop_is_terminating.
    uint32_t seed{0};                           //!< The value of simstop_seed.
    uint32_t replication{0};                    //!< The value of simstop_replication.
    std::array<char, 4096> reportedName{};      //!< The last added one's simstop_metric_name.
    bool named{false};                          //!< Its simstop_is_named.
    SimstopStanding standing{};                 //!< The answer to GET_STANDING.
    std::array<char, 4096> error{};             //!< The value of simstop_error_message.
};

/**
 * \ingroup simstop
 * Be the child of a SimstopRelay: call simstop_open, answer, and then serve requests.
 * \param mailbox the shared memory
 * \param socket to the simulator
 */
[[noreturn]] void SimstopServeMailbox(SimstopMailbox& mailbox, int socket) noexcept;

} // namespace ns3

#endif /* SIMSTOP_MAILBOX_H */
