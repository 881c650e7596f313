# Turns the rows of filters.tsv into the initializers of a C++ map, in generated/filters.inc.
set(table "${CMAKE_CURRENT_LIST_DIR}/../filters.tsv")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${table}")
file(READ "${table}" rows)
string(REGEX REPLACE "#[^\n]*\n" "" rows "${rows}")
string(REGEX REPLACE "([^\t\n]+)\t([^\t\n]+)[^\n]*" "{\"\\1\", Kind::\\2}," rows "${rows}")
file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/generated/filters.inc" CONTENT "${rows}")
