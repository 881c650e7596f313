# Linked to the static library, so that the programs run wherever they are copied.
add_executable(mm1 examples/mm1.c)
target_compile_options(mm1 PRIVATE ${warnings})
target_link_libraries(mm1 PRIVATE simstop::simstop_static m)

include(CheckLanguage)
check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  add_executable(queue_length examples/queue_length.cpp)
  set_target_properties(queue_length PROPERTIES CXX_STANDARD 11 CXX_EXTENSIONS OFF)
  target_compile_options(queue_length PRIVATE ${warnings})
  target_link_libraries(queue_length PRIVATE simstop::simstop_static)
endif()
