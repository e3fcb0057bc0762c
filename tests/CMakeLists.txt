file(GLOB sources CONFIGURE_DEPENDS compiler/*.cpp runtime/*.cpp behaviour/*.cpp)
get_property(layers GLOBAL PROPERTY PDSL_LAYERS)
add_executable(pdsl-tests ${sources})
target_link_libraries(pdsl-tests PRIVATE ${layers} pdsl-emulator GTest::gmock_main)
target_compile_definitions(pdsl-tests PRIVATE PDSL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(pdsl-tests PRIVATE -O0)  # the time goes into the modules, not into the tests' own code
add_dependencies(pdsl-tests pdsl-cuda-emulated pdsl-hip-emulated)
pdsl_expose(pdsl-tests tests)
pdsl_warnings(pdsl-tests)
# Each of these has a prelude's macros.
set_source_files_properties(runtime/emulator_test.cpp runtime/maths_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Unoptimised, this would take longer than all that it checks.
set_source_files_properties(runtime/brute_force.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O2)

include(GoogleTest)
gtest_discover_tests(pdsl-tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)

add_library(pdsl-nan-memory MODULE nan_memory.cpp)
set_target_properties(pdsl-nan-memory PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
pdsl_warnings(pdsl-nan-memory)

if(TARGET pdsl-cuda)
  add_subdirectory(ptx)
endif()

add_executable(pdsl-benchmarks benchmarks/kernels.cpp)
target_link_libraries(pdsl-benchmarks PRIVATE pdsl benchmark::benchmark)
pdsl_warnings(pdsl-benchmarks)
