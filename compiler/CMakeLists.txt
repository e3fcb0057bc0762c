set(parser "${CMAKE_CURRENT_BINARY_DIR}/parser")
add_custom_command(
  OUTPUT "${parser}/PdslLexer.cpp" "${parser}/PdslParser.cpp" "${parser}/PdslLexer.h" "${parser}/PdslParser.h"
  COMMAND "${ANTLR4_TOOL}" -Dlanguage=Cpp -no-listener -o "${parser}" Pdsl.g4
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/grammar"
  DEPENDS "${PROJECT_SOURCE_DIR}/grammar/Pdsl.g4"
  VERBATIM)
add_custom_target(pdsl_parser_sources DEPENDS "${parser}/PdslParser.h")
add_library(pdsl_parser OBJECT "${parser}/PdslLexer.cpp" "${parser}/PdslParser.cpp")
add_dependencies(pdsl_parser pdsl_parser_sources)
target_include_directories(pdsl_parser SYSTEM PUBLIC "${parser}" "${ANTLR4_INCLUDE}")
target_link_libraries(pdsl_parser PUBLIC "${ANTLR4_LIBRARY}")
target_compile_options(pdsl_parser PRIVATE -fno-char8_t -w -O1)
set_target_properties(pdsl_parser PROPERTIES UNITY_BUILD OFF)
set_property(GLOBAL APPEND PROPERTY PDSL_LAYERS pdsl_parser)

file(GLOB_RECURSE embedded CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" stdlib/*.pdsl ../runtime-core/abi/kernel.hpp
     ../runtime-core/prelude/* ../runtime-cpu/prelude/* ../runtime-gpu/prelude/* ../runtime-gpu/emulator/include/*
     ../examples/*.pdsl ../examples/*.toml ../examples/*.py ../examples/*.cpp ../examples/CMakeLists.txt)
list(JOIN embedded "|" embedded_list)
list(TRANSFORM embedded PREPEND "${PROJECT_SOURCE_DIR}/")
add_custom_command(
  OUTPUT embedded.cpp
  COMMAND "${CMAKE_COMMAND}" "-DROOT=${PROJECT_SOURCE_DIR}" "-DFILES=${embedded_list}" -DOUTPUT=embedded.cpp
          -P "${PROJECT_SOURCE_DIR}/cmake/embed.cmake"
  DEPENDS ${embedded} "${PROJECT_SOURCE_DIR}/cmake/embed.cmake"
  VERBATIM)
set_source_files_properties(embedded.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

pdsl_layer(pdsl_syntax compiler syntax/*.cpp)
target_sources(pdsl_syntax PRIVATE embedded.cpp)
target_link_libraries(pdsl_syntax PUBLIC pdsl_abi fmt::fmt PRIVATE pdsl_parser)

pdsl_layer(pdsl_verify compiler verify/*.cpp)
pdsl_layer(pdsl_ir compiler ir/*.cpp ir/passes/*.cpp)
pdsl_layer(pdsl_compiler compiler emit/*.cpp toolchain/*.cpp)
foreach(phase pdsl_verify pdsl_ir pdsl_compiler)
  target_link_libraries(${phase} PUBLIC pdsl_abi fmt::fmt)
endforeach()
target_link_libraries(pdsl_compiler PUBLIC "${XXHASH_LIBRARY}")
