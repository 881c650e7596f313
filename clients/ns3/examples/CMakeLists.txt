foreach(example simstop-md1 simstop-tcp-bottleneck)
  if(COMMAND build_lib_example)
    build_lib_example(
      NAME ${example}
      SOURCE_FILES ${example}.cc
      LIBRARIES_TO_LINK ${libapplications} ${libinternet} ${libpoint-to-point}
                        ${libtraffic-control})
  else()
    add_executable(${example} ${example}.cc)
    set_target_properties(${example} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
    target_link_libraries(${example} ns3::libsimstop ${prefix}applications ${prefix}internet
                          ${prefix}point-to-point ${prefix}traffic-control)
  endif()
endforeach()
