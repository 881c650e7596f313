# Builds as a module in ns-3's contrib/, or else against an installed ns-3.
if(NOT COMMAND build_lib)
  cmake_minimum_required(VERSION 3.16)
  project(ns3-simstop LANGUAGES CXX C)
endif()

set(sources
    helper/simstop-helper.cc
    model/simstop-caveats.cc
    model/simstop-collector.cc
    model/simstop-connect.cc
    model/simstop-engine.cc
    model/simstop-failure.cc
    model/simstop-flow-classifier.cc
    model/simstop-flow-metrics.cc
    model/simstop-flow-tracker.cc
    model/simstop-mailbox.cc
    model/simstop-metric.cc
    model/simstop-output-files.cc
    model/simstop-packet-tracker.cc
    model/simstop-paths.cc
    model/simstop-relay.cc
    model/simstop-seeder.cc
    model/simstop-session.cc
    model/simstop-sojourn.cc
    model/simstop-tag.cc
    model/simstop-trace.cc)
set(public_headers helper/simstop-helper.h model/simstop-goal.h)
string(REPLACE ".cc" ".h" private_headers "${sources}")
list(REMOVE_ITEM private_headers ${public_headers})

set(wifi "") # Its library, if this ns-3 has one.
if(COMMAND build_lib)
  # Since ns-3.43 a module's target has the module's name, which the shared C client has too.
  set(SIMSTOP_STATIC_ONLY ON)
  include(cmake/c-client.cmake)
  include_directories($<TARGET_PROPERTY:simstop::simstop_static,INTERFACE_INCLUDE_DIRECTORIES>)
  # ns-3 knows a module by the name of its folder.
  get_filename_component(module ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  if(wifi IN_LIST ns3-all-enabled-modules)
    # Indirectly, since ns-3 enables every module whose variable it reads in this file.
    set(wifi_variable libwifi)
    set(wifi ${${wifi_variable}})
  endif()
  build_lib(
    LIBNAME ${module}
    SOURCE_FILES ${sources}
    HEADER_FILES ${public_headers}
    PRIVATE_HEADER_FILES ${private_headers}
    LIBRARIES_TO_LINK ${libcore} ${libnetwork} ${libinternet} ${wifi})
  # Privately, or ns-3 would export the C client to every script.
  set(target_variable lib${module})
  set(target ${${target_variable}})
  target_link_libraries(${target} PRIVATE simstop::simstop_static)
else()
  include(cmake/out-of-tree.cmake)
endif()

if(wifi)
  set_source_files_properties(model/simstop-connect.cc PROPERTIES
                              COMPILE_DEFINITIONS SIMSTOP_WITH_WIFI)
endif()

# Most of the time goes into ns-3's headers, so read them once. A log component needs its own file,
# and `simstop plugin` reads the compiler's flags off the helper's.
set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(
  helper/simstop-helper.cc model/simstop-packet-tracker.cc model/simstop-seeder.cc
  model/simstop-session.cc model/simstop-trace.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
