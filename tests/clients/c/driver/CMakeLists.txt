cmake_minimum_required(VERSION 3.16)
project(driver C)

# Simulators are often built this way, and here the library inherits the flag too.
add_compile_options(-ffast-math)
add_subdirectory(../../../../clients/c simstop)

# With the dependencies linked statically, their allocations can be made to fail as well.
add_executable(driver driver.c failing_allocator.c goals.c json.c)
target_compile_options(driver PRIVATE -Wall -Wextra -Werror)
target_link_libraries(driver PRIVATE simstop::simstop_static libnghttp2.a libprotobuf-c.a)
target_link_options(driver PRIVATE LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup)

# It looks inside the library. With -DLIBFUZZER=ON, libFuzzer drives it.
add_executable(fuzz ../fuzz/replies.c)
target_compile_options(fuzz PRIVATE -std=gnu2x -Wall -Wextra -Werror)
target_include_directories(fuzz PRIVATE ${simstop_SOURCE_DIR}/src ${simstop_BINARY_DIR}/generated)
target_link_libraries(fuzz PRIVATE simstop::simstop_static)
if(LIBFUZZER)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
else()
  target_sources(fuzz PRIVATE ../fuzz/mutator.c)
endif()
