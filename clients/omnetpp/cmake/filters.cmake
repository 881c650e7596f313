# Turns the rows of filters.tsv into the initializers of two C++ maps: of classes, and of units.
set(table "${CMAKE_CURRENT_LIST_DIR}/../filters.tsv")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${table}")
file(READ "${table}" rows)
string(REGEX REPLACE "#[^\n]*\n" "" rows "${rows}")
string(REGEX REPLACE "([^\t\n]+)\t[^\t\n]+\t[^\t\n]+\t[^\t\n]+\t([^\t\n]+)" "{\"\\1\", \"\\2\"},"
       units "${rows}")
string(REGEX REPLACE "[^\n]*\t[^\n]*\n" "" units "${units}")
string(REPLACE "\"1\"" "\"\"" units "${units}")
file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/generated/units.inc" CONTENT "${units}")
string(REGEX REPLACE "([^\t\n]+)\t([^\t\n]+)[^\n]*" "{\"\\1\", Kind::\\2}," rows "${rows}")
file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/generated/filters.inc" CONTENT "${rows}")
