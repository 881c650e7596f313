cmake_minimum_required(VERSION 3.16)

file(STRINGS include/simstop.h version_line REGEX "^#define SIMSTOP_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(simstop VERSION ${version} LANGUAGES C
        DESCRIPTION "Stops a simulation when its means and percentiles are precise enough")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(SIMSTOP_EXAMPLES "Build the example simulators" ${top_level})
option(SIMSTOP_WERROR "Treat warnings as errors" OFF)
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()

include(GNUInstallDirs)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(SIMSTOP_DEPS libnghttp2 libprotobuf-c libssl libcrypto)
find_program(SIMSTOP_PROTOC NAMES protoc-c protoc)
if(NOT SIMSTOP_DEPS_FOUND OR NOT SIMSTOP_PROTOC)
  message(FATAL_ERROR "simstop needs nghttp2, protobuf-c and OpenSSL. On Debian or Ubuntu:\n"
                      "  apt install libnghttp2-dev libprotobuf-c-dev protobuf-c-compiler libssl-dev")
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(warnings -Wall -Wextra -Wpedantic -Wshadow -Wconversion $<$<BOOL:${SIMSTOP_WERROR}>:-Werror>)

# The messages and service stubs.
get_filename_component(proto_root ../../proto ABSOLUTE)
set(generated ${PROJECT_BINARY_DIR}/generated)
set(stubs ${generated}/simstop/v1/simstop.pb-c)
file(MAKE_DIRECTORY ${generated})
add_custom_command(
  OUTPUT ${stubs}.c ${stubs}.h
  COMMAND ${SIMSTOP_PROTOC} -I${proto_root} --c_out=${generated} simstop/v1/simstop.proto
  DEPENDS ${proto_root}/simstop/v1/simstop.proto
  VERBATIM)

# Compiled once for both libraries. The static one is position-independent too, for plugins.
set(sources
    src/api/ask.c src/api/describe.c src/api/handles.c src/api/metric.c src/api/notice.c
    src/api/observe.c src/api/pool.c src/api/run.c
    src/basics/failure.c src/basics/sized.c src/basics/text.c
    src/connection/address.c src/connection/channel.c src/connection/dialer.c src/connection/rpc.c
    src/connection/settings.c src/connection/status.c src/connection/tls.c
    src/connection/transport.c
    src/delivery/courier.c src/delivery/outage.c src/delivery/pickup.c src/delivery/session.c
    src/delivery/window.c
    src/handover/buffer.c src/handover/feed.c src/handover/mailbox.c src/handover/warnings.c
    src/wire/answers.c src/wire/goal.c src/wire/results.c)
add_library(simstop_objects OBJECT ${sources} ${stubs}.c ${stubs}.h)
set_target_properties(simstop_objects PROPERTIES
                      POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS "${warnings}")
target_compile_definitions(simstop_objects PRIVATE _POSIX_C_SOURCE=200809L _DEFAULT_SOURCE)
# A parent project's -ffast-math would remove the checks for NaN.
target_compile_options(simstop_objects PRIVATE -fno-fast-math)
target_include_directories(simstop_objects PRIVATE include src)
target_include_directories(simstop_objects SYSTEM PRIVATE ${generated} ${SIMSTOP_DEPS_INCLUDE_DIRS})
target_link_libraries(simstop_objects PRIVATE Threads::Threads)

# SIMSTOP_STATIC_ONLY is for a parent project with a target of its own named simstop.
add_library(simstop_static STATIC $<TARGET_OBJECTS:simstop_objects>)
set(libraries simstop_static)
if(NOT SIMSTOP_STATIC_ONLY)
  add_library(simstop SHARED $<TARGET_OBJECTS:simstop_objects>)
  list(APPEND libraries simstop)
endif()
foreach(library ${libraries})
  add_library(simstop::${library} ALIAS ${library})
  set_target_properties(${library} PROPERTIES OUTPUT_NAME simstop)
  target_include_directories(${library} INTERFACE
                             $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE Threads::Threads
                        "$<BUILD_INTERFACE:${SIMSTOP_DEPS_LINK_LIBRARIES}>"
                        "$<INSTALL_INTERFACE:${SIMSTOP_DEPS_LDFLAGS}>")
endforeach()
if(SIMSTOP_STATIC_ONLY)
  return()
endif()

# The ABI only grows, so the soname never changes.
set(version_script ${PROJECT_SOURCE_DIR}/src/simstop.map)
set_target_properties(simstop PROPERTIES
                      VERSION ${PROJECT_VERSION} SOVERSION 0 LINK_DEPENDS ${version_script})
target_link_options(simstop PRIVATE "LINKER:--version-script=${version_script}")

include(cmake/install.cmake)
if(SIMSTOP_EXAMPLES)
  include(examples/examples.cmake)
endif()
