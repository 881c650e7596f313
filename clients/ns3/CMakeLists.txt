# Builds as a module in ns-3's contrib/, or else against an installed ns-3.
if(NOT COMMAND build_lib)
  cmake_minimum_required(VERSION 3.16)
  project(ns3-simstop LANGUAGES CXX C)
endif()

set(sources
    helper/simstop-helper.cc
    model/simstop-collector.cc
    model/simstop-connect.cc
    model/simstop-engine.cc
    model/simstop-failure.cc
    model/simstop-mailbox.cc
    model/simstop-packet-tracker.cc
    model/simstop-relay.cc
    model/simstop-seeder.cc
    model/simstop-session.cc
    model/simstop-sojourn.cc
    model/simstop-tag.cc
    model/simstop-trace.cc)
set(public_headers helper/simstop-helper.h model/simstop-goal.h)
string(REPLACE ".cc" ".h" private_headers "${sources}")
list(REMOVE_ITEM private_headers ${public_headers})

if(COMMAND build_lib)
  include(cmake/c-client.cmake)
  include_directories($<TARGET_PROPERTY:simstop::simstop_static,INTERFACE_INCLUDE_DIRECTORIES>)
  # ns-3 knows a module by the name of its folder.
  get_filename_component(module ${CMAKE_CURRENT_SOURCE_DIR} NAME)
  build_lib(
    LIBNAME ${module}
    SOURCE_FILES ${sources}
    HEADER_FILES ${public_headers}
    PRIVATE_HEADER_FILES ${private_headers}
    LIBRARIES_TO_LINK ${libcore} ${libnetwork})
  # Privately, or ns-3 would export the C client to every script.
  set(target_variable lib${module})
  target_link_libraries(${${target_variable}} PRIVATE simstop::simstop_static)
else()
  include(cmake/out-of-tree.cmake)
endif()
