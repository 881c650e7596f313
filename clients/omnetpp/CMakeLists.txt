cmake_minimum_required(VERSION 3.16)
project(simstop_omnetpp LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug, for OMNeT++'s debug mode" FORCE)
endif()

if(NOT OMNETPP_ROOT)
  find_program(OMNETPP_LOCATOR opp_configfilepath)
  if(OMNETPP_LOCATOR)
    execute_process(COMMAND ${OMNETPP_LOCATOR} OUTPUT_VARIABLE makefile
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    get_filename_component(OMNETPP_ROOT "${makefile}" DIRECTORY)
  endif()
endif()
include(cmake/version.cmake)
include(cmake/filters.cmake)

add_subdirectory(../c simstop EXCLUDE_FROM_ALL)

# OMNeT++'s own symbols come from the simulator that loads the plugin, so none of it is linked.
add_library(simstop_omnetpp MODULE
            src/classes.cc src/endings.cc src/heartbeat.cc src/metric.cc src/options.cc
            src/outlet.cc src/patterns.cc src/recorder.cc src/roster.cc src/runs.cc src/scalars.cc
            src/seeds.cc src/session.cc src/statistic.cc src/vectors.cc src/version.cc)
target_include_directories(simstop_omnetpp PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_include_directories(simstop_omnetpp SYSTEM PRIVATE
                           ${OMNETPP_ROOT}/include ${OMNETPP_ROOT}/src)
target_precompile_headers(simstop_omnetpp PRIVATE <omnetpp.h>)
target_compile_features(simstop_omnetpp PRIVATE cxx_std_17)
target_compile_options(simstop_omnetpp PRIVATE
                       -Wall -Wextra -Wshadow -Wconversion $<$<BOOL:${SIMSTOP_WERROR}>:-Werror>)
target_link_libraries(simstop_omnetpp PRIVATE simstop::simstop_static ${CMAKE_DL_LIBS})
target_link_options(simstop_omnetpp PRIVATE LINKER:--exclude-libs,ALL)
# A simulator in debug mode adds _dbg to the name given with -l.
set_target_properties(simstop_omnetpp PROPERTIES DEBUG_POSTFIX _dbg CXX_VISIBILITY_PRESET hidden)
