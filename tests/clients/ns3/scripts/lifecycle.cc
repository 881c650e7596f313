// Small scripts without a network. The first argument names one.
#include "ns3/application.h"
#include "ns3/command-line.h"
#include "ns3/config.h"
#include "ns3/double.h"
#include "ns3/names.h"
#include "ns3/node.h"
#include "ns3/random-variable-stream.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simstop-helper.h"
#include "ns3/simulator.h"
#include "ns3/traced-callback.h"
#include "ns3/traced-value.h"

#include <cmath>
#include <fstream>
#include <iostream>
#include <map>
#include <random>
#include <sys/resource.h>
#include <unistd.h>

using namespace ns3;

namespace
{

// As in many models, the signatures that it declares are of no use.
struct Source : public Object
{
    TracedCallback<double> real;
    TracedCallback<uint32_t> count;
    TracedCallback<Time> time;
    TracedValue<double> level{7};
    TracedCallback<Ptr<const Packet>> packet;

    static TypeId GetTypeId()
    {
        static TypeId tid =
            TypeId("Source")
                .SetParent<Object>()
                .AddTraceSource("Real", "", MakeTraceSourceAccessor(&Source::real), "")
                .AddTraceSource("Count", "", MakeTraceSourceAccessor(&Source::count), "")
                .AddTraceSource("Time", "", MakeTraceSourceAccessor(&Source::time), "")
                .AddTraceSource("Level", "", MakeTraceSourceAccessor(&Source::level), "")
                .AddTraceSource("Packet", "", MakeTraceSourceAccessor(&Source::packet), "");
        return tid;
    }
};

struct Idler : public Application
{
};

void
At(double seconds, std::function<void()> action)
{
    Simulator::Schedule(Seconds(seconds), action);
}

void
EverySecond(std::function<void()> action)
{
    At(1, [action] {
        action();
        EverySecond(action);
    });
}

void
Run()
{
    Simulator::Run();
    Simulator::Destroy();
}

// Observes one random number of a fixed stream and one of an automatic stream, and prints them.
void
Draw(const SimstopHelper& simstop)
{
    auto observe = simstop.GetCallback("x");
    auto automatic = CreateObject<UniformRandomVariable>();
    auto fixed = CreateObject<UniformRandomVariable>();
    fixed->SetStream(1);
    auto level = simstop.GetLevelCallback("level", 0);
    At(1, [=] {
        observe(fixed->GetValue());
        level(1);
        std::cout << RngSeedManager::GetRun() << " " << fixed->GetValue() << " "
                  << automatic->GetValue() << "\n";
    });
    Run();
}

long
PeakKilobytes()
{
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
}

void
Values()
{
    Time::SetResolution(Time::PS);
    SimstopHelper simstop;
    auto source = CreateObject<Source>();
    Names::Add("source", source);
    simstop.Observe("real", "/Names/source/Real");
    simstop.Observe("count", "/Names/source/Count");
    simstop.Observe("time", "/Names/source/Time");
    simstop.ObserveLevel("level", "/Names/source/Level", 7);
    source->real.ConnectWithoutContext(simstop.GetCallback("real by callback"));
    source->count.ConnectWithoutContext(simstop.GetCallback<uint32_t>("count by callback"));
    source->time.ConnectWithoutContext(simstop.GetCallback<Time>("time by callback"));
    At(2, [source] {
        for (uint32_t value : {1, 1, 3, 3, 3})
        {
            source->real(value / 2.0);
            source->count(value);
            source->time(MilliSeconds(value));
        }
        source->level = 0.1;
    });
    Simulator::Stop(Seconds(5));
    Run();
}

void
Reordered()
{
    SimstopHelper simstop;
    auto delay = simstop.GetDelayCallbacks("delay");
    auto loss = simstop.GetLossCallbacks("loss", Seconds(4));
    auto throughput = simstop.GetThroughputCallback("throughput", Seconds(2));
    // Packet i is sent at time i, and arrives after each of these delays.
    std::vector<std::vector<double>> fates{{3}, {1, 2}, {}, {5}, {4}, {0.5}, {}, {}, {}, {1}};
    for (std::size_t i = 0; i < fates.size(); i++)
    {
        auto packet = Create<Packet>(100);
        At(i, [=] {
            delay.sent(packet);
            loss.sent(packet);
        });
        for (double taken : fates[i])
        {
            At(i + taken, [=] {
                delay.received(packet);
                loss.received(packet);
                throughput(packet);
            });
        }
    }
    Simulator::Stop(Seconds(11.5));
    Run();
}

void
DeadFlow()
{
    SimstopHelper simstop;
    std::vector<Ptr<Node>> nodes{CreateObject<Node>(), CreateObject<Node>(), CreateObject<Node>()};
    for (const auto& node : nodes)
    {
        node->AggregateObject(CreateObject<Source>());
    }
    simstop.ObserveLoss("loss-{}",
                        "/NodeList/0|1/$Source/Packet",
                        "/NodeList/2/$Source/Packet",
                        Seconds(0.1));
    EverySecond([nodes] {
        auto packet = Create<Packet>(1);
        nodes[0]->GetObject<Source>()->packet(Create<Packet>(1));
        nodes[1]->GetObject<Source>()->packet(packet);
        nodes[2]->GetObject<Source>()->packet(packet);
    });
    Simulator::Stop(Seconds(200.5));
    Run();
}

void
LostPackets()
{
    auto delay = SimstopHelper().GetDelayCallbacks("delay");
    At(0, [delay] {
        long before = PeakKilobytes();
        for (int i = 0; i < 500000; i++)
        {
            delay.sent(Create<Packet>(1));
        }
        std::cout << PeakKilobytes() - before << "\n";
    });
    Run();
}

// As ns-3's own examples do, it expects to run until the end that it has set.
void
Experiment(bool isHookedUp = true)
{
    auto x = isHookedUp ? SimstopHelper().GetCallback("x") : Callback<void, double>();
    auto random = CreateObject<UniformRandomVariable>();
    if (isHookedUp)
    {
        EverySecond([random, x] { x(random->GetValue()); });
    }
    Simulator::Stop(Seconds(1e9));
    Run();
}

// The level of node 0 varies. That of node 1 is 0 but for instants, until `wakes` seconds.
void
Levels(double wakes, double duration)
{
    SimstopHelper simstop;
    auto busy = CreateObject<Source>();
    auto idle = CreateObject<Source>();
    for (const auto& source : {busy, idle})
    {
        source->level = 0;
        CreateObject<Node>()->AggregateObject(source);
    }
    simstop.ObserveLevel("level-{}", "/NodeList/*/$Source/Level", 0);
    EverySecond([=, random = CreateObject<UniformRandomVariable>()] {
        busy->level = random->GetValue();
        idle->level = 1;
        idle->level = Now().GetSeconds() < wakes ? 0 : 2;
    });
    Simulator::Stop(Seconds(duration));
    Run();
}

} // namespace

int
main(int argc, char* argv[])
{
    auto parse = [&] { CommandLine().Parse(argc - 1, argv + 1); };
    std::map<std::string, std::function<void()>> scripts;
    scripts["values"] = Values;
    scripts["reordered"] = Reordered;
    scripts["dead-flow"] = DeadFlow;
    scripts["lost-packets"] = LostPackets;
    scripts["draw"] = [&] {
        SimstopHelper simstop;
        parse();
        Draw(simstop);
    };
    scripts["draw-without-us"] = [&] {
        parse();
        auto automatic = CreateObject<UniformRandomVariable>();
        std::cout << RngSeedManager::GetRun() << " " << automatic->GetValue() << "\n";
    };
    scripts["early-stream"] = [] {
        auto early = CreateObject<UniformRandomVariable>();
        Draw(SimstopHelper());
    };
    scripts["set-run"] = [] {
        SimstopHelper simstop;
        RngSeedManager::SetRun(7);
        Draw(simstop);
    };
    scripts["set-run-in-an-event"] = [] {
        SimstopHelper simstop;
        At(0.5, [] { RngSeedManager::SetRun(7); });
        Draw(simstop);
    };
    scripts["repeat"] = [] {
        for (int i = 0; i < 3; i++)
        {
            RngSeedManager::SetRun(5);
            Draw(SimstopHelper());
        }
    };
    scripts["repeat-with-one-helper"] = [] {
        SimstopHelper simstop;
        for (int i = 0; i < 3; i++)
        {
            Draw(simstop);
        }
    };
    scripts["repeat-with-an-early-stream"] = [] {
        Draw(SimstopHelper());
        RngSeedManager::SetRun(7);
        auto early = CreateObject<UniformRandomVariable>();
        Draw(SimstopHelper());
    };
    scripts["repeat-until-the-stop"] = [] {
        for (SimstopHelper simstop; !simstop.ShouldStop();)
        {
            auto random = CreateObject<ExponentialRandomVariable>();
            EverySecond([random, observe = simstop.GetCallback("x")] {
                observe(random->GetValue());
            });
            Simulator::Stop(Seconds(5000));
            Run();
        }
    };
    scripts["stale-callback"] = [] {
        auto observe = SimstopHelper().GetCallback("x");
        Run();
        observe(1);
    };
    scripts["nan"] = [] {
        auto observe = SimstopHelper().GetCallback("x");
        observe(1);
        observe(NAN);
    };
    scripts["no-destroy"] = [] { SimstopHelper().GetCallback("x")(1); };
    scripts["crash"] = [] {
        auto observe = SimstopHelper().GetCallback("x");
        for (int i = 0; i < 50000; i++)
        {
            observe(i);
        }
        _exit(9);
    };
    scripts["observe-after-input"] = [] {
        auto observe = SimstopHelper().GetCallback("x");
        std::cout << "ready" << std::endl;
        std::cin.get();
        observe(1);
    };
    scripts["same-packet"] = [] {
        auto delay = SimstopHelper().GetDelayCallbacks("delay");
        EverySecond([delay, packet = Create<Packet>(1)] { delay.sent(packet); });
        Run();
    };
    scripts["falls-silent"] = [] {
        SimstopHelper simstop;
        auto random = CreateObject<UniformRandomVariable>();
        At(0, [random, observe = simstop.GetCallback("x")] {
            for (int i = 0; i < 50000; i++)
            {
                observe(random->GetValue());
            }
        });
        EverySecond([] {});
        Simulator::Run();
        Run(); // Scripts with several phases resume.
        std::cout << "ended cleanly\n";
    };
    scripts["steady-level"] = [] {
        SimstopHelper().GetLevelCallback("level", 3);
        EverySecond([] {});
        Run();
    };
    scripts["bad-goal"] = [] {
        SimstopHelper simstop;
        SimstopGoal goal;
        goal.quantiles = {99};
        simstop.SetGoal(goal);
        simstop.GetCallback("x");
        EverySecond([] {});
        Run();
    };
    scripts["gives-up"] = [] {
        SimstopHelper().GetCallback("x")(1);
        std::exit(5);
    };
    scripts["runs-dry"] = [] {
        auto level = SimstopHelper().GetLevelCallback("level", 3);
        At(1, [level] { level(1); });
        At(2, [level] { level(0); });
        Run();
    };
    scripts["whole-goal"] = [] {
        SimstopHelper simstop;
        simstop.SetGoal(
            {true, {0.5}, {2, 3}, 0.1, 0.2, 0.9, true, 1000, 0.01, SimstopGoal::ALL, {0.999}, 50});
        simstop.GetCallback("x")(1);
    };
    scripts["checks-itself"] = [] {
        Experiment();
        std::exit(1);
    };
    scripts["two-experiments"] = [] {
        Experiment();
        Experiment();
    };
    scripts["one-of-two-hooked-up"] = [] {
        Draw(SimstopHelper());
        Experiment(false);
    };
    scripts["two-models"] = [] {
        for (double most : {1, 2})
        {
            Config::SetDefault("ns3::UniformRandomVariable::Max", DoubleValue(most));
            Draw(SimstopHelper());
        }
    };
    scripts["late-application"] = [] {
        auto application = CreateObject<Idler>();
        application->SetStartTime(Seconds(1e8));
        CreateObject<Node>()->AddApplication(application);
        Experiment();
    };
    scripts["writes-during"] = [&] {
        SimstopHelper simstop;
        std::ofstream trace(argv[2]);
        Draw(simstop);
    };
    scripts["writes-after"] = [&] {
        Draw(SimstopHelper());
        usleep(20000); // A file's clock lags by up to a tick of the kernel's.
        std::ofstream(argv[2]) << "results";
    };
    scripts["deterministic"] = [] {
        EverySecond([x = SimstopHelper().GetCallback("x"), own = std::minstd_rand()]() mutable {
            x(own() % 100);
        });
        Run();
    };
    scripts["idle-level"] = [] { Levels(1e9, 1e9); };
    scripts["idle-level-to-the-end"] = [] { Levels(1e9, 100.5); };
    scripts["level-wakes"] = [] { Levels(50, 100.5); };
    scripts.at(argv[1])();
    return 0;
}
