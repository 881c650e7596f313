cmake_minimum_required(VERSION 3.16)
project(model LANGUAGES CXX)

add_library(model MODULE model.cc)
target_include_directories(model SYSTEM PRIVATE ${OMNETPP_ROOT}/include)
target_compile_features(model PRIVATE cxx_std_17)
target_compile_definitions(model PRIVATE NDEBUG)
target_compile_options(model PRIVATE -O1 -Wall -Wextra -Werror)

# The plugin's rule by itself, so that it can be tried on INET's filters without INET.
include(${PLUGIN}/cmake/filters.cmake)
add_executable(classify classify.cc ${PLUGIN}/src/classes.cc)
target_include_directories(classify PRIVATE ${PLUGIN}/src ${PROJECT_BINARY_DIR}/generated)
target_include_directories(classify SYSTEM PRIVATE ${OMNETPP_ROOT}/include ${OMNETPP_ROOT}/src)
target_compile_features(classify PRIVATE cxx_std_17)
target_link_directories(classify PRIVATE ${OMNETPP_ROOT}/lib)
target_link_libraries(classify PRIVATE oppcommon)
