cmake_minimum_required(VERSION 3.16)
project(driver C)

# Simulators are often built this way, and here the library inherits the flag too.
add_compile_options(-ffast-math)
add_subdirectory(../../../../clients/c simstop)

# With the dependencies linked statically, their allocations can be made to fail as well.
add_executable(driver driver.c failing_allocator.c)
target_compile_options(driver PRIVATE -Wall -Wextra -Werror)
target_link_libraries(driver PRIVATE simstop::simstop_static libnghttp2.a libprotobuf-c.a)
target_link_options(driver PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc)
