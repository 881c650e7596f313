// Prints the class and the doubts of a statistic, given as: MODE [KEY=VALUE]...
#include "classes.h"

#include <iostream>

using namespace simstop_omnetpp;

int main(int argc, char **argv)
{
    Attributes attributes;
    for (int i = 2; i < argc; i++) {
        std::string pair = argv[i];
        attributes[pair.substr(0, pair.find('='))] = pair.substr(pair.find('=') + 1);
    }
    Inference inference = infer_class(argv[1], attributes);

    std::string words = "running";
    for (const auto& [name, what] : CLASS_NAMES)
        if (what == inference.what)
            words = name;
    if (inference.is_guess)
        words += " guess";
    for (const std::string& filter : inference.unknown_filters)
        words += " " + filter;
    std::cout << words << "\n";
}
