# find_package(pdsl) gives the library pdsl::pdsl, the command pdsl::pdslc, and pdsl_add_module.
include("${CMAKE_CURRENT_LIST_DIR}/pdsl-targets.cmake")

# pdsl_add_module(<name> [MODEL] <file> [TARGET cpu|cuda|hip] [DIM <n>] [SIMULATION <name>] [ARCH <a>...]
#                 [DEFINE <NAME=VALUE>...])
#
# Builds a model or a run file into <name>.so in the current binary folder, and sets <name>_MODULE to that path.
# It asks pdslc at every build, since only pdslc knows what a model imports; its cache makes that quick.
function(pdsl_add_module name)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "MODEL;TARGET;DIM;SIMULATION" "ARCH;DEFINE")
  set(files ${given_MODEL} ${given_UNPARSED_ARGUMENTS})
  list(LENGTH files count)
  if(NOT count EQUAL 1)
    message(FATAL_ERROR "pdsl_add_module(${name}) takes one model or run file, and has: ${files}")
  endif()
  list(TRANSFORM given_ARCH PREPEND "--arch=" OUTPUT_VARIABLE flags)
  foreach(definition IN LISTS given_DEFINE)
    list(APPEND flags -D "${definition}")
  endforeach()
  foreach(key TARGET DIM SIMULATION)
    if(DEFINED given_${key})
      string(TOLOWER "--${key}" flag)
      list(APPEND flags "${flag}=${given_${key}}")
    endif()
  endforeach()
  set(module "${CMAKE_CURRENT_BINARY_DIR}/${name}.so")
  add_custom_target(${name} ALL
    COMMAND pdsl::pdslc "${files}" ${flags} -o "${module}"
    BYPRODUCTS "${module}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    VERBATIM)
  set(${name}_MODULE "${module}" PARENT_SCOPE)
endfunction()
