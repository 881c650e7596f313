# Stops unless OMNETPP_ROOT holds a version that the plugin can serve, with its sources, and built.
set(definitions "${OMNETPP_ROOT}/include/omnetpp/simkerneldefs.h")
if(NOT EXISTS "${definitions}")
  message(FATAL_ERROR "OMNeT++ 6 was not found. Run `source setenv` in its folder, or name that "
                      "folder with -DOMNETPP_ROOT=...")
endif()

file(STRINGS "${definitions}" line REGEX "^#define +OMNETPP_VERSION +0x")
string(REGEX MATCH "0x[0-9a-fA-F]+" code "${line}")
math(EXPR major "${code} >> 8")
math(EXPR minor "${code} & 255")
set(found "OMNeT++ ${major}.${minor} in ${OMNETPP_ROOT}")

if(NOT major EQUAL 6)
  message(FATAL_ERROR "simstop's plugin needs OMNeT++ 6, but found ${found}. With that version, "
                      "record vectors and give their files to `simstop analyze`.")
elseif(NOT EXISTS "${OMNETPP_ROOT}/src/envir/envirbase.h")
  message(FATAL_ERROR "${found} has no src folder, whose headers simstop's plugin needs.")
elseif(NOT EXISTS "${OMNETPP_ROOT}/include/omnetpp/sim_std_m.h")
  message(FATAL_ERROR "${found} has not been built yet. Follow its INSTALL file first.")
endif()
