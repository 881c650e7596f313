# Defines simstop::simstop (shared) and simstop::simstop_static.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/simstop-targets.cmake")
