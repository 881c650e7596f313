// Says all that can be said of a metric, and observes an amount and a span.
#include <simstop.hpp>

#include <cstdio>
#include <string>

int main()
{
    simstop::Run run;
    simstop::Metric bits = run.metric("link1"), power = run.metric("power");
    bits.set_unit("bit/s");
    bits.observe_amount(1, 8);
    power.set_unit(std::string("W"));
    power.set_wildcard(std::string("p*"));
    power.observe_span(2, 3);
    run.warn(std::string("Mind the gap."));
    std::puts(bits.name());
    return run.close();
}
