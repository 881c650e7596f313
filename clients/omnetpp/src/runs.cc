#include "runs.h"

#include <envir/envirbase.h>
#include <envir/sectionbasedconfig.h>

#include <dlfcn.h>

#include <filesystem>
#include <utility>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

using Configuration = envir::SectionBasedConfiguration;
using Options = std::map<std::string, std::string>;

struct Environment : envir::EnvirBase {
    static const envir::ArgList& arguments() { return *(base().*&Environment::args); }

    static std::vector<int> run_numbers(const char *config_name, const char *filter)
    {
        return (base().*&Environment::resolveRunFilter)(config_name, filter);
    }

    static cIOutputScalarManager *& scalars() { return base().*&Environment::outScalarManager; }
    static cIOutputVectorManager *& vectors() { return base().*&Environment::outvectorManager; }
    static envir::Stopwatch& watch() { return base().*&Environment::stopwatch; }

    static bool& records_vectors()
    {
#if OMNETPP_VERSION >= 0x0602
        return base().*&Environment::recordVectorResults;
#else
        static bool always = true;
        return always;
#endif
    }

    static EnvirBase& base() { return *check_and_cast<EnvirBase *>(getEnvir()); }
};

struct NoScalars : cIOutputScalarManager {
    void startRun() override {}
    void endRun() override {}
    bool recordScalar(cComponent *, const char *, double, opp_string_map *) override
    {
        return false;
    }
    bool recordStatistic(cComponent *, const char *, cStatistic *, opp_string_map *) override
    {
        return false;
    }
    bool recordParameter(cPar *) override { return false; }
    bool recordComponentType(cComponent *) override { return false; }
    const char *getFileName() const override { return ""; }
    void flush() override {}
};

bool has_reached(const char *limit, double seconds)
{
    double allowed = getEnvir()->getConfig()->getAsDouble(cConfigOption::get(limit), -1);
    return allowed >= 0 && seconds >= allowed;
}

// Looked up by name, so that the plugin also loads into a simulator without Cmdenv.
bool has_had_signal()
{
    void *flag = dlsym(RTLD_DEFAULT, "_ZN7omnetpp6cmdenv6Cmdenv14sigintReceivedE");
    return flag && *static_cast<bool *>(flag);
}

// Options may be set only while no run is active, and the way back to that state is private.
// An explicit instantiation is the one place where C++ lets us name it.
void deactivate(Configuration& config);
template <auto activate_global_config> struct Deactivation {
    friend void deactivate(Configuration& config) { (config.*activate_global_config)(); }
};
template struct Deactivation<&Configuration::activateGlobalConfig>;

// Activates the present run again, as if these options were on the command line too.
void activate_with(Options options)
{
    auto config = check_and_cast<Configuration *>(getEnvir()->getConfig());
    std::string name = config->getActiveConfigName();
    int run_number = config->getActiveRunNumber();
    options.merge(Environment::arguments().getLongOptions());

    deactivate(*config);
    config->setCommandLineConfigOptions(options, std::filesystem::current_path().c_str());
    config->activateConfig(name.c_str(), run_number);
}

std::string replication_file(const char *option, uint32_t replication)
{
    std::filesystem::path file = getEnvir()->getConfig()->getAsFilename(cConfigOption::get(option));
    // OMNeT++ deletes what has the name before it writes, so a device cannot be passed through.
    if (std::filesystem::is_other(file))
        throw cRuntimeError("%s = %s is not a regular file. Name one, or turn the recording off, "
                            "as with **.vector-recording = false", option, file.c_str());
    std::string suffix = "-replication" + std::to_string(replication);
    return file.replace_filename(file.stem().string() + suffix + file.extension().string());
}

} // namespace

void require_plain_runs()
{
    cConfigurationEx *config = getEnvir()->getConfigEx();
    if (getEnvir()->isGUI())
        throw cRuntimeError("simstop runs replications without a window. Add -u Cmdenv");
    if (getEnvir()->getParsimNumPartitions() > 1)
        throw cRuntimeError("simstop needs the whole model in each process. Turn "
                            "parallel-simulation off, and use the cores for replications");

    const char *name = config->getActiveConfigName();
    const char *given = Environment::arguments().optionValue('r');
    std::string filter =
        given ? given : config->getAsString(cConfigOption::get("cmdenv-runs-to-execute"));
    std::vector<cConfiguration::RunInfo> runs = config->unrollConfig(name);
    std::string first = config->getVariable(CFGVAR_ITERATIONVARS);
    for (int number : Environment::run_numbers(name, filter.c_str())) {
        std::string other = runs.at(static_cast<size_t>(number)).runAttrs[CFGVAR_ITERATIONVARS];
        if (other != first)
            throw cRuntimeError("The runs of %s differ (%s against %s), so simstop cannot pool "
                                "them. Choose one setting with -r, such as -r %d",
                                name, first.c_str(), other.c_str(), config->getActiveRunNumber());
    }
}

void restore_configuration()
{
    activate_with({});
}

void configure_replication(uint32_t replication, uint32_t seed_set, bool without_vectors)
{
    Options options = {{"seed-set", std::to_string(seed_set)}};
    activate_with(options); // A file's name may hold ${seedset}.
    for (auto file : {"output-scalar-file", "output-vector-file", "eventlog-file", "snapshot-file"})
        options[file] = replication_file(file, replication);
    if (without_vectors)
        options["**.vector-recording"] = "false";
    activate_with(options);
}

void configure_replay(uint32_t seed_set)
{
    activate_with({{"seed-set", std::to_string(seed_set)}});
}

void mute_scalars(bool muted)
{
    static cIOutputScalarManager *spare = new NoScalars;
    static bool is_muted = false;
    if (std::exchange(is_muted, muted) != muted)
        std::swap(Environment::scalars(), spare);
}

VectorOutput vector_output()
{
    return {Environment::vectors(), Environment::records_vectors()};
}

void set_vector_output(VectorOutput output)
{
    Environment::vectors() = output.manager;
    Environment::records_vectors() = output.is_on;
}

std::vector<cComponent *> all_components()
{
    std::vector<cComponent *> components;
    for (int id = 0; id <= getSimulation()->getLastComponentId(); id++)
        if (cComponent *component = getSimulation()->getComponent(id))
            components.push_back(component);
    return components;
}

std::string interruption()
{
    if (has_had_signal())
        return "a signal";
    if (has_reached("cpu-time-limit", Environment::watch().getCPUUsageSecs()))
        return "cpu-time-limit";
    if (has_reached("real-time-limit", Environment::watch().getElapsedSecs()))
        return "real-time-limit";
    return "";
}

} // namespace simstop_omnetpp
