#include "outlet.h"

#include <utility>

namespace simstop_omnetpp {
namespace {

// Enough for the server to find the metric constant at once, in case that it does wait for it.
constexpr unsigned MOST_HELD = 1 << 18;

} // namespace

void Outlet::send(double time, double value)
{
    Point point{time, value};
    if (holding_ && held_ < MOST_HELD && is_idle_until(point)) {
        if (held_++ == 0 || time == first_.time)
            first_ = point;
        last_ = point;
        return;
    }
    release();
    pass(point);
}

// A level that is undone within the same instant has not changed.
bool Outlet::is_idle_until(Point next)
{
    if (what_ != Class::level)
        return next.value == 0;
    return next.time == last_.time || last_.value == first_.value;
}

// As many values as there were: one for all that time would be dropped whole as warm-up.
void Outlet::release()
{
    if (!std::exchange(holding_, false) || !held_)
        return;
    double step = (last_.time - first_.time) / held_;
    for (unsigned i = 0; i + 1 < held_; i++)
        pass({first_.time + i * step, first_.value});
    pass(last_);
}

void Outlet::pass(Point point)
{
    has_sent_ = true;
    if (what_ == Class::level)
        simstop_observe_at(handle_, point.time, point.value);
    else if (what_ == Class::span)
        simstop_observe_span(handle_, point.time, point.value);
    else if (what_ == Class::amount)
        simstop_observe_amount(handle_, point.time, point.value);
    else
        simstop_observe(handle_, point.value);
}

} // namespace simstop_omnetpp
