#include "seeds.h"

#include <omnetpp.h>
#include <omnetpp/cmersennetwister.h>

#include <set>

using namespace omnetpp;

namespace simstop_omnetpp {
namespace {

Register_PerRunConfigOption(SHARED_RNGS, "simstop-shared-rngs", CFG_CUSTOM, nullptr,
                            "The RNGs that keep their `seed-N-mt`, as for a random topology.")

// A seed set gives a generator 32 bits, which replications, runs and generators could not
// share without collisions. The twister inside takes a longer key.
struct Twister : cMersenneTwister {
    static MTRand& inside(cMersenneTwister& generator) { return generator.*&Twister::rng; }
};

std::string seed_key(const std::string& rng)
{
    return "seed-" + rng + "-mt";
}

bool is_set(const std::string& key)
{
    return getEnvir()->getConfig()->getConfigValue(key.c_str()) != nullptr;
}

std::set<std::string> shared_seed_keys()
{
    std::set<std::string> keys;
    const char *listed = getEnvir()->getConfig()->getAsCustom(SHARED_RNGS, "");
    for (const std::string& rng : opp_splitandtrim(listed, ",")) {
        if (!is_set(seed_key(rng)))
            throw cRuntimeError("simstop-shared-rngs names RNG %s, so set %s too", rng.c_str(),
                                seed_key(rng).c_str());
        keys.insert(seed_key(rng));
    }
    return keys;
}

} // namespace

std::vector<std::string> seed_generators(uint32_t seed, uint32_t repetition)
{
    std::vector<std::string> overridden;
    if (is_set("seed-set"))
        overridden.push_back("seed-set");

    std::set<std::string> shared = shared_seed_keys();
    bool any_seeded = false;
    for (int rng = 0; rng < getEnvir()->getNumRNGs(); rng++) {
        std::string ini_key = seed_key(std::to_string(rng));
        if (shared.count(ini_key))
            continue;
        auto generator = dynamic_cast<cMersenneTwister *>(getEnvir()->getRNG(rng));
        if (!generator)
            throw cRuntimeError("simstop cannot give each replication its own numbers from %s. "
                                "Remove the rng-class line, to use the Mersenne Twister",
                                getEnvir()->getRNG(rng)->getClassName());
        MTRand::uint32 key[] = {seed, repetition, static_cast<MTRand::uint32>(rng)};
        Twister::inside(*generator).seed(key, std::size(key));
        any_seeded = true;
        if (is_set(ini_key))
            overridden.push_back(ini_key);
    }
    if (!any_seeded)
        throw cRuntimeError("simstop-shared-rngs names every RNG, so the replications would be "
                            "identical. Raise num-rngs, and give what is shared an RNG of its own");
    return overridden;
}

uint32_t seed_set(uint32_t seed, uint32_t repetition)
{
    constexpr uint32_t golden_ratio = 0x9e3779b9;
    return (seed + repetition * golden_ratio) & INT32_MAX;
}

} // namespace simstop_omnetpp
