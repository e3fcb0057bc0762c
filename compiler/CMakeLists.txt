set(parser "${CMAKE_CURRENT_BINARY_DIR}/parser")
add_custom_command(
  OUTPUT "${parser}/PdslLexer.cpp" "${parser}/PdslParser.cpp" "${parser}/PdslLexer.h" "${parser}/PdslParser.h"
  COMMAND "${ANTLR4_TOOL}" -Dlanguage=Cpp -no-listener -o "${parser}" Pdsl.g4
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/grammar"
  DEPENDS "${PROJECT_SOURCE_DIR}/grammar/Pdsl.g4"
  VERBATIM)
# Clang 14 cannot read one header of ANTLR 4.9, which we do not need. So the parser finds this list of all the others.
file(READ "${ANTLR4_INCLUDE}/antlr4-runtime.h" headers)
string(REPLACE "#include \"misc/InterpreterDataReader.h\"" "" headers "${headers}")
file(CONFIGURE OUTPUT "${parser}/antlr4-runtime.h" CONTENT "${headers}" @ONLY)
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

# Each phase can include its own folder, and those of the phases that it links. So these lines are the order of phases.
pdsl_layer(pdsl_common compiler/common common/*.cpp)
target_sources(pdsl_common PRIVATE embedded.cpp)
target_link_libraries(pdsl_common PUBLIC pdsl_abi fmt::fmt)

pdsl_layer(pdsl_syntax compiler/syntax syntax/*.cpp)
target_link_libraries(pdsl_syntax PUBLIC pdsl_common PRIVATE pdsl_parser)

pdsl_layer(pdsl_verify compiler/verify verify/*.cpp)
target_link_libraries(pdsl_verify PUBLIC pdsl_syntax)

pdsl_layer(pdsl_ir compiler/ir ir/*.cpp ir/passes/*.cpp)
target_link_libraries(pdsl_ir PUBLIC pdsl_common)

pdsl_layer(pdsl_plan compiler/plan plan/*.cpp plan/passes/*.cpp)
target_link_libraries(pdsl_plan PUBLIC pdsl_ir)

pdsl_layer(pdsl_lower compiler/lower lower/*.cpp)
target_link_libraries(pdsl_lower PUBLIC pdsl_verify pdsl_plan)

pdsl_layer(pdsl_emit compiler/emit emit/*.cpp emit/cpu/*.cpp emit/gpu/*.cpp)
target_link_libraries(pdsl_emit PUBLIC pdsl_plan)

pdsl_layer(pdsl_toolchain compiler/toolchain toolchain/*.cpp)
target_link_libraries(pdsl_toolchain PUBLIC pdsl_common "${XXHASH_LIBRARY}" ${SLEEF_LIBRARY} ${CMAKE_DL_LIBS} Threads::Threads)
