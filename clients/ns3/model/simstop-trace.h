#ifndef SIMSTOP_TRACE_H
#define SIMSTOP_TRACE_H

#include "ns3/callback.h"
#include "ns3/object.h"

#include <string>
#include <typeinfo>
#include <vector>

namespace ns3
{

template <typename... Ts>
class TracedCallback;
template <typename T>
class TracedValue;

/**
 * \ingroup simstop
 * \brief One object's trace source, whose signature can be tested before connecting to it.
 */
class SimstopTrace
{
  public:
    /**
     * End the process if there are none.
     * \param path a config path that ends in the name of a trace source
     * \return the trace sources that it matches
     */
    static std::vector<SimstopTrace> FindAll(const std::string& path);

    /**
     * End the process if there are none.
     * \param queuePath a config path that ends in a queue or a queue disc
     * \param name the name of a trace source
     * \return that source of each match
     */
    static std::vector<SimstopTrace> FindInQueues(const std::string& queuePath,
                                                  const std::string& name);

    /**
     * End the process if this trace's object has no such trace source.
     * \param name the name of a trace source
     * \return that source of the same object
     */
    SimstopTrace GetSibling(const std::string& name) const;

    /** \return the trace source's name */
    const std::string& GetName() const;

    /** \return the object that has this trace source */
    Ptr<Object> GetOwner() const;

    /** \return the numbers in the path, such as "3.1" for node 3's device 1 */
    std::string GetIndices() const;

    /**
     * \tparam Ts the arguments
     * \param sink takes them
     * \return whether this is a TracedCallback<Ts...>, and so is now connected
     */
    template <typename... Ts, typename Sink>
    bool TryCallback(Sink sink) const
    {
        return TryConnect(typeid(TracedCallback<Ts...>*), Wrap<Ts...>(sink));
    }

    /**
     * \tparam T the value's type
     * \param sink takes the old value and the new
     * \return whether this is a TracedValue<T>, and so is now connected
     */
    template <typename T, typename Sink>
    bool TryValue(Sink sink) const
    {
        return TryConnect(typeid(TracedValue<T>*), Wrap<T, T>(sink));
    }

    /** \return whether this is a TracedValue of any type */
    bool IsTracedValue() const;

    /**
     * End the process, because the signature does not fit.
     * \param advice what was needed, and what to do instead
     */
    [[noreturn]] void Reject(const std::string& advice) const;

  private:
    /**
     * Callback's own constructor would nest two std::functions, and copy the arguments in between.
     * \tparam Ts the arguments
     * \param sink takes them
     * \return a callback that equals no other
     */
    template <typename... Ts, typename Sink>
    static Callback<void, Ts...> Wrap(Sink sink)
    {
        CallbackComponentVector identity{std::make_shared<CallbackComponent<Sink, false>>(sink)};
        return Callback<void, Ts...>(Create<CallbackImpl<void, Ts...>>(sink, identity));
    }

    /**
     * \param owner an object
     * \param ownerPath its config path
     * \param name the name of a trace source, which it need not have
     */
    SimstopTrace(Ptr<Object> owner, std::string ownerPath, std::string name);

    /**
     * \param pointerType a pointer to the type that the source must have
     * \param callback is connected if so
     * \return whether it has
     */
    bool TryConnect(const std::type_info& pointerType, const CallbackBase& callback) const;

    /**
     * \param ownerPath a config path
     * \param name the name of a trace source
     * \return that source of each match that has it
     */
    static std::vector<SimstopTrace> Find(const std::string& ownerPath, const std::string& name);

    Ptr<Object> m_owner;     //!< The object.
    std::string m_ownerPath; //!< Its config path, with a slash at the end.
    std::string m_name;      //!< The trace source's name.
    std::string m_type;      //!< Its C++ type; empty if there is no such source.
};

} // namespace ns3

#endif /* SIMSTOP_TRACE_H */
