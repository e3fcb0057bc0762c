pdsl_layer(pdsl_formats host text/*.cpp formats/*.cpp)
target_compile_definitions(pdsl_formats PRIVATE ZLIB_CONST)
target_link_libraries(pdsl_formats PUBLIC pdsl_runtime pdsl_syntax ZLIB::ZLIB "${XXHASH_LIBRARY}")

pdsl_layer(pdsl_host host *.cpp engine/*.cpp run_file/*.cpp)
target_include_directories(pdsl_host PUBLIC include PRIVATE "${PROJECT_BINARY_DIR}/generated")
set(build_facts PDSL_VERSION="${PROJECT_VERSION}" PDSL_PROCESSOR="${CMAKE_SYSTEM_PROCESSOR}"
    "PDSL_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\""
    "PDSL_CUDA_ARCHITECTURES=\"${cuda_architectures}\"" "PDSL_HIP_ARCHITECTURES=\"${hip_architectures}\"")
set_source_files_properties(version.cpp PROPERTIES COMPILE_DEFINITIONS "${build_facts}" SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(pdsl_host PUBLIC pdsl_formats pdsl_lower pdsl_emit pdsl_toolchain pdsl_cpu tomlplusplus::tomlplusplus)

get_property(layers GLOBAL PROPERTY PDSL_LAYERS)
add_library(pdsl SHARED)
add_library(pdsl::pdsl ALIAS pdsl)
target_link_libraries(pdsl PRIVATE ${layers})
target_include_directories(pdsl INTERFACE "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>" $<INSTALL_INTERFACE:include>)
target_compile_features(pdsl INTERFACE cxx_std_17)

# The command and the Python package see the public headers and nothing else.
add_executable(pdslc cli/main.cpp cli/run.cpp)
target_link_libraries(pdslc PRIVATE pdsl fmt::fmt)
pdsl_expose(pdslc host/cli)
pdsl_warnings(pdslc)
