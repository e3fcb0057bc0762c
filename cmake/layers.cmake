# A layer sees its own folder and those of the layers that it links, and no others: each has an include directory that
# holds nothing but a link to its folder.
# That directory is named for the folder, so no link of an earlier layout can lead a new one into the source tree.
# A link is made only once, since a linter may be reading through it while CMake runs again.
function(pdsl_expose target folder)
  string(REPLACE "/" "-" name "${folder}")
  set(root "${PROJECT_BINARY_DIR}/layers/${name}")
  get_filename_component(parent "${root}/${folder}" DIRECTORY)
  if(NOT EXISTS "${root}/${folder}")
    file(MAKE_DIRECTORY "${parent}")
    file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${folder}" "${root}/${folder}" SYMBOLIC)
  endif()
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${root}>")
endfunction()

function(pdsl_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic $<$<BOOL:${PDSL_WERROR}>:-Werror>)
  # GCC 12.4 sees a read out of bounds wherever a list of one element is assigned to a vector.
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION MATCHES "^12\\.[3-9]")
    target_compile_options(${target} PRIVATE -Wno-array-bounds -Wno-stringop-overread)
  endif()
endfunction()

# pdsl_layer(target folder source-patterns...)
function(pdsl_layer target folder)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${target} OBJECT ${sources})
  pdsl_expose(${target} ${folder})
  pdsl_warnings(${target})
  set_property(GLOBAL APPEND PROPERTY PDSL_LAYERS ${target})
endfunction()
