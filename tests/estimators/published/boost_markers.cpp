// Reads doubles from standard input, and prints Boost's extended P-square estimates.
#include <boost/accumulators/accumulators.hpp>
#include <boost/accumulators/statistics/extended_p_square.hpp>
#include <boost/accumulators/statistics/stats.hpp>

#include <cstdio>
#include <cstdlib>
#include <vector>

int main(int argc, char **argv)
{
    using namespace boost::accumulators;
    std::vector<double> probabilities;
    for (int i = 1; i < argc; i++)
        probabilities.push_back(std::atof(argv[i]));
    accumulator_set<double, stats<tag::extended_p_square>> markers(
        extended_p_square_probabilities = probabilities);
    for (double value; std::fread(&value, sizeof value, 1, stdin) == 1;)
        markers(value);
    for (double estimate : extended_p_square(markers))
        std::printf("%.17g\n", estimate);
}
