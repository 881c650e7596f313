# A user's project, built against the installed package.
cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)
find_package(simstop 0.1 REQUIRED)

set(CMAKE_CXX_STANDARD 11)
add_compile_options(-Wall -Wextra -Wpedantic -Werror)
add_executable(shared ownership.cpp)
target_link_libraries(shared PRIVATE simstop::simstop)
add_executable(static ownership.cpp)
target_link_libraries(static PRIVATE simstop::simstop_static)
add_executable(describing describing.cpp)
target_link_libraries(describing PRIVATE simstop::simstop)
