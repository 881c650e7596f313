# Defines ns3::libsimstop, also named ns3::simstop, against an installed ns-3.
string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(SIMSTOP_NS3_EXAMPLES "Build the example scripts" ${top_level})
option(SIMSTOP_WERROR "Treat warnings as errors" OFF)
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()

# With no version, since ns-3's package would accept only the very same.
find_package(ns3 REQUIRED)
if(ns3_VERSION MATCHES "^3\\.[0-9]" AND ns3_VERSION VERSION_LESS 3.37)
  message(FATAL_ERROR "simstop needs ns-3.37 or later, but ${ns3_DIR} has ns-${ns3_VERSION}.")
endif()

# The package does not say which C++ its headers need.
if(NOT ns3_VERSION MATCHES "^3\\.[0-9]" OR ns3_VERSION VERSION_GREATER_EQUAL 3.46)
  set(standard cxx_std_23)
elseif(ns3_VERSION VERSION_GREATER_EQUAL 3.41)
  set(standard cxx_std_20)
else()
  set(standard cxx_std_17)
endif()

# ns-3.43 dropped the "lib" from its targets' names.
if(TARGET ns3::core)
  set(prefix ns3::)
else()
  set(prefix ns3::lib)
endif()
if(NOT TARGET ${prefix}internet)
  message(FATAL_ERROR "simstop needs ns-3's module internet, which ${ns3_DIR} lacks.")
endif()
if(TARGET ${prefix}wifi)
  set(wifi ${prefix}wifi)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/c-client.cmake)
add_compile_options(-Wall -Wextra -Wpedantic $<$<BOOL:${SIMSTOP_WERROR}>:-Werror>)

# As in ns-3's tree, each header is found as ns3/NAME.
set(include_dir ${PROJECT_BINARY_DIR}/include)
foreach(header ${public_headers} ${private_headers})
  get_filename_component(name ${header} NAME)
  file(GENERATE OUTPUT ${include_dir}/ns3/${name}
       CONTENT "#include \"${PROJECT_SOURCE_DIR}/${header}\"\n")
endforeach()
file(GENERATE OUTPUT ${include_dir}/ns3/simstop-module.h CONTENT "#include \"simstop-helper.h\"\n")

set(target ns3-simstop)
add_library(ns3-simstop SHARED ${sources})
add_library(ns3::libsimstop ALIAS ns3-simstop)
if(NOT TARGET ns3::simstop)
  add_library(ns3::simstop ALIAS ns3-simstop)
endif()
target_compile_features(ns3-simstop PUBLIC ${standard})
target_include_directories(ns3-simstop PUBLIC ${include_dir})
target_link_libraries(ns3-simstop PUBLIC ${prefix}core ${prefix}network
                                  PRIVATE ${prefix}internet ${wifi} simstop::simstop_static)

# Each value passes through several small functions in different files.
include(CheckIPOSupported)
check_ipo_supported(RESULT can_inline LANGUAGES CXX)
set_target_properties(ns3-simstop PROPERTIES INTERPROCEDURAL_OPTIMIZATION_RELEASE ${can_inline})
target_compile_options(ns3-simstop PRIVATE -fno-semantic-interposition)
target_link_options(ns3-simstop PRIVATE LINKER:-Bsymbolic-functions)

if(SIMSTOP_NS3_EXAMPLES)
  add_subdirectory(examples)
endif()
