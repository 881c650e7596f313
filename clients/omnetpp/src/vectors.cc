#include "vectors.h"

#include "patterns.h"
#include "runs.h"
#include "tap.h"

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

struct OutVector : cOutVector {
    static const opp_string_map& attributes_of(cOutVector& vector)
    {
        return vector.*&OutVector::attributes;
    }
    static bool is_registered(cOutVector& vector) { return vector.*&OutVector::handle; }
};

std::vector<cOutVector *> vectors_of(cComponent& component)
{
    std::vector<cOutVector *> vectors;
    for (int i = 0; i < component.getNumOwnedObjects(); i++)
        if (auto vector = dynamic_cast<cOutVector *>(component.getOwnedObject(i)))
            vectors.push_back(vector);
    return vectors;
}

// A vector passes on nothing within warmup-period, but shows everything to an inspector.
void hear_warmup(cComponent& owner, const char *name, Tap& tap)
{
    RecordFunc inspect = [](void *its_tap, simtime_t time, double value) {
        if (time < getSimulation()->getWarmupPeriod())
            static_cast<Tap *>(its_tap)->take(time, value);
    };
    for (cOutVector *vector : vectors_of(owner))
        if (vector->isName(name) && !OutVector::is_registered(*vector))
            return vector->setCallback(inspect, &tap);
}

// Stands in front of the vector file, so that it sees the values whatever that records.
class Interceptor : public cIOutputVectorManager {
public:
    explicit Interceptor(VectorOutput output) : file_(output.manager), writes_(output.is_on) {}

    void *registerVector(const char *module, const char *name, opp_string_map *given) override
    {
        auto vector = std::make_unique<Vector>();
        opp_string_map attributes = given ? *given : opp_string_map();
        cComponent *owner = getSimulation()->getContext();
        // A statistic's recorders register vectors too.
        if (owner && owner->getFullPath() == module && !attributes.count("recordingmode")) {
            auto waiting = waiting_.extract(owner->getFullPath() + "." + name);
            vector->tap = waiting ? std::move(waiting.mapped()) : attach(*owner, name, attributes);
        }
        if (vector->tap && vector->tap->what() == Class::level)
            hear_warmup(*owner, name, *vector->tap);
        if (writes_)
            vector->in_file = file_->registerVector(module, name, given);
        return vector.release();
    }

    void deregisterVector(void *handle) override
    {
        std::unique_ptr<Vector> vector(static_cast<Vector *>(handle));
        if (writes_)
            file_->deregisterVector(vector->in_file);
    }

    bool record(void *handle, simtime_t time, double value) override
    {
        auto vector = static_cast<Vector *>(handle);
        if (vector->tap)
            vector->tap->take(time, value);
        return writes_ && file_->record(vector->in_file, time, value);
    }

    void startRun() override {} // The file's manager still hears of the run by itself.
    void endRun() override {}
    const char *getFileName() const override { return file_->getFileName(); }
    void flush() override { file_->flush(); }

    void attach_waiting(cComponent& owner)
    {
        for (cOutVector *vector : vectors_of(owner))
            if (!OutVector::is_registered(*vector) && *vector->getName())
                if (auto tap = attach(owner, vector->getName(), OutVector::attributes_of(*vector)))
                    waiting_.try_emplace(owner.getFullPath() + "." + vector->getName(),
                                         std::move(tap));
    }

    std::set<std::string> paths;

private:
    struct Vector {
        void *in_file = nullptr;
        std::unique_ptr<Tap> tap;
    };

    std::unique_ptr<Tap> attach(cComponent& owner, const char *name,
                                const opp_string_map& attributes)
    {
        if (owner.getProperties()->get("statistic", name)) // The ini line means that one.
            return nullptr;
        Statistic statistic(owner, name, attributes);
        statistic.is_vector = true;
        paths.insert(statistic.path());
        if (!has_plain_mode(statistic.path()))
            return nullptr;
        return std::make_unique<Tap>(statistic, meaning_of(statistic));
    }

    std::unique_ptr<cIOutputVectorManager> file_;
    bool writes_;
    std::map<std::string, std::unique_ptr<Tap>> waiting_; // By path.
};

Interceptor *interceptor = nullptr; // OMNeT++ deletes it before the next run.

} // namespace

void intercept_vectors()
{
    interceptor = new Interceptor(vector_output());
    set_vector_output({interceptor, true});
}

void attach_waiting_vectors()
{
    for (cComponent *component : all_components())
        interceptor->attach_waiting(*component);
}

const std::set<std::string>& vector_paths()
{
    return interceptor->paths;
}

} // namespace simstop_omnetpp
