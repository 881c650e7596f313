// Refuses a simulator of another version than the plugin was built for, in which it would crash.
#include <omnetpp/simkerneldefs.h>

#include <dlfcn.h>
#include <link.h>

#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace simstop_omnetpp {
namespace {

std::string version_in(std::string_view bytes)
{
    size_t end = bytes.find(", build: ");
    size_t start = bytes.rfind("Version: ", end);
    if (end == bytes.npos || start == bytes.npos)
        return "";
    bytes = bytes.substr(start, end - start);
    return std::string(bytes.substr(bytes.find(' ') + 1));
}

// No function gives the version, so it is read from the greeting in the user interface's library.
std::string running_version()
{
    struct Search {
        Dl_info library;
        std::string version;
    } search{};
    void *greeter = dlsym(RTLD_DEFAULT, "_ZN7omnetpp5envir18setupUserInterfaceEiPPc");
    if (!greeter || !dladdr(greeter, &search.library))
        return "";

    auto look_into = [](dl_phdr_info *object, size_t, void *data) {
        auto& [library, version] = *static_cast<Search *>(data);
        if (object->dlpi_addr != reinterpret_cast<ElfW(Addr)>(library.dli_fbase))
            return 0;
        for (int i = 0; i < object->dlpi_phnum && version.empty(); i++)
            if (auto& part = object->dlpi_phdr[i]; part.p_type == PT_LOAD && part.p_flags & PF_R)
                version = version_in({static_cast<char *>(library.dli_fbase) + part.p_vaddr,
                                      part.p_filesz});
        return 1;
    };
    dl_iterate_phdr(look_into, &search);
    return search.version;
}

// Ahead of all that the plugin registers, since that already relies on the classes' layout.
[[gnu::constructor(101)]] void require_same_version()
{
    std::string running = running_version();
    int major, minor;
    if (std::sscanf(running.c_str(), "%d.%d", &major, &minor) != 2 ||
        major * 0x100 + minor == OMNETPP_VERSION)
        return;
    std::fprintf(stderr,
                 "<!> Error: simstop's plugin was built for OMNeT++ %d.%d, but this is OMNeT++ %s. "
                 "Run `source setenv` in its folder, and then `simstop plugin omnetpp`\n",
                 OMNETPP_VERSION / 0x100, OMNETPP_VERSION % 0x100, running.c_str());
    std::_Exit(EXIT_FAILURE);
}

} // namespace
} // namespace simstop_omnetpp
