# The PTX runner, in build/ptx. It has the name of NVIDIA's driver, so that the plug-in beside it finds it in that place.
get_filename_component(toolkit "${PDSL_NVCC}" REALPATH)
find_path(PDSL_CUDA_HEADERS cuda_runtime_api.h HINTS "${toolkit}/../.." PATH_SUFFIXES include targets/x86_64-linux/include)
# A toolkit from conda-forge may lack cuFFT, whose header is then taken from the system's.
find_path(PDSL_CUFFT_HEADERS cufft.h HINTS "${PDSL_CUDA_HEADERS}" "$ENV{CUDA_HOME}/include" /usr/local/cuda/include)
if(NOT PDSL_CUDA_HEADERS OR NOT PDSL_CUFFT_HEADERS)
  return()
endif()

set(folder "${PROJECT_BINARY_DIR}/ptx")
file(GLOB sources CONFIGURE_DEPENDS *.cpp stand_in/*.cpp)
add_library(pdsl-ptx-runner SHARED ${sources})
set_target_properties(pdsl-ptx-runner PROPERTIES OUTPUT_NAME cuda SOVERSION 1 LIBRARY_OUTPUT_DIRECTORY "${folder}")
pdsl_expose(pdsl-ptx-runner tests/ptx)
pdsl_warnings(pdsl-ptx-runner)
target_include_directories(pdsl-ptx-runner SYSTEM PRIVATE "${PDSL_CUDA_HEADERS}" "${PDSL_CUFFT_HEADERS}")
target_compile_options(pdsl-ptx-runner PRIVATE -O3 -march=native -fno-math-errno -frounding-math)
target_link_libraries(pdsl-ptx-runner PRIVATE fmt::fmt)
# Each of these makes the vendor's declarations visible, so it must be the first to include them.
set_source_files_properties(stand_in/cufft.cpp stand_in/driver.cpp stand_in/launches.cpp stand_in/runtime.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The plug-in looks for cuFFT beside itself first, and finds the runner under that name too.
pdsl_expose(pdsl-ptx-runner runtime-gpu)
file(MAKE_DIRECTORY "${folder}")
foreach(version 11 12)
  file(CREATE_LINK libcuda.so.1 "${folder}/libcufft.so.${version}" SYMBOLIC)
endforeach()

# This is the plug-in's own source and flags, with the runner in place of CUDA's runtime.
pdsl_cuda_plugin(pdsl-cuda-on-runner "${folder}/libpdsl-cuda.so" sm_80 -gencode=arch=compute_80,code=compute_80
                 -Xfatbin=-compress=false -cudart=none "-L${folder}" -l:libcuda.so.1 "-Xlinker=-rpath=${folder}")
add_dependencies(pdsl-cuda-on-runner pdsl-ptx-runner)
