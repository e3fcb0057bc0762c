cmake_minimum_required(VERSION 3.25)
project(pdsl VERSION 0.1.0 LANGUAGES CXX)

option(PDSL_TESTS "Build the tests and the kernel benchmarks" OFF)
option(PDSL_WERROR "Treat warnings as errors" OFF)
option(PDSL_CUDA "Build the CUDA runtime, if nvcc is found" ON)
option(PDSL_HIP "Build the HIP runtime, if hipcc is found" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The runtime must round as the kernels do, and nothing installed may name the source or build tree.
add_compile_options(-ffp-contract=off "-ffile-prefix-map=${PROJECT_SOURCE_DIR}=." "-ffile-prefix-map=${PROJECT_BINARY_DIR}=.")

# The build tree is laid out like an install, and both find their parts by relative paths.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
set(CMAKE_BUILD_RPATH_USE_ORIGIN ON)
set(CMAKE_INSTALL_RPATH "$ORIGIN/../lib;$ORIGIN")

include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

add_subdirectory(runtime-core)
add_subdirectory(runtime-cpu)
add_subdirectory(runtime-gpu)
add_subdirectory(compiler)
add_subdirectory(host)
