set(PDSL_GPU_ARCHITECTURES "sm_75;sm_80;sm_90;gfx908;gfx90a" CACHE STRING "The GPUs that the runtime plug-ins are built for")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/pdsl")
set(CMAKE_INSTALL_RPATH "$ORIGIN")

add_library(pdsl-emulator SHARED emulator/grid.cpp emulator/memory.cpp emulator/queue.cpp)
pdsl_expose(pdsl-emulator runtime-gpu)
pdsl_expose(pdsl-emulator runtime-core)
target_include_directories(pdsl-emulator PUBLIC emulator/include emulator/libraries)
target_link_libraries(pdsl-emulator PRIVATE "${BOOST_CONTEXT_LIBRARY}")
pdsl_warnings(pdsl-emulator)
install(TARGETS pdsl-emulator DESTINATION lib/pdsl)

foreach(vendor cuda hip)
  string(TOUPPER ${vendor} macro)
  add_library(pdsl-${vendor}-emulated MODULE gpu_device.cpp)
  target_compile_definitions(pdsl-${vendor}-emulated PRIVATE PDSL_${macro})
  target_include_directories(pdsl-${vendor}-emulated PRIVATE "${PROJECT_BINARY_DIR}/generated")
  target_link_libraries(pdsl-${vendor}-emulated PRIVATE pdsl-emulator)
  pdsl_warnings(pdsl-${vendor}-emulated)
  install(TARGETS pdsl-${vendor}-emulated DESTINATION lib/pdsl)
endforeach()

# The vendor's compiler is called directly, as it is for modules: CMake's HIP language does not know Debian's ROCm.
function(pdsl_plugin vendor architectures)
  set(plugin "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libpdsl-${vendor}.so")
  list(JOIN architectures "+" names)
  # The header with the version changes whenever one of those of runtime-core does.
  file(GLOB headers CONFIGURE_DEPENDS *.hpp prelude/vendor.hpp "${PROJECT_BINARY_DIR}/generated/device_version.hpp")
  file(RELATIVE_PATH generated "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}/generated")
  file(MAKE_DIRECTORY "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}")
  add_custom_command(
    OUTPUT "${plugin}"
    COMMAND ${ARGN} -std=c++17 -O3 -shared -I. "-I${generated}" -DPDSL_ARCHITECTURES=${names}
            runtime-gpu/gpu_device.cpp -o "${plugin}"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    DEPENDS gpu_device.cpp ${headers}
    VERBATIM)
  add_custom_target(pdsl-${vendor} ALL DEPENDS "${plugin}")
  install(PROGRAMS "${plugin}" DESTINATION lib/pdsl)
endfunction()

set(for_cuda ${PDSL_GPU_ARCHITECTURES})
list(FILTER for_cuda INCLUDE REGEX "^sm_")
find_program(PDSL_NVCC nvcc HINTS "$ENV{CUDA_HOME}/bin" /usr/local/cuda/bin)
if(PDSL_CUDA AND PDSL_NVCC AND for_cuda)
  list(TRANSFORM for_cuda REPLACE "sm_(.*)" "-gencode=arch=compute_\\1,code=[sm_\\1,compute_\\1]" OUTPUT_VARIABLE flags)
  pdsl_plugin(cuda "${for_cuda}" "${PDSL_NVCC}" -x cu -DPDSL_CUDA -fmad=false -Xcompiler=-fPIC,-fvisibility=hidden ${flags})
endif()

set(for_hip ${PDSL_GPU_ARCHITECTURES})
list(FILTER for_hip INCLUDE REGEX "^gfx")
find_program(PDSL_HIPCC hipcc HINTS "$ENV{ROCM_PATH}/bin" /opt/rocm/bin)
find_path(PDSL_ROCPRIM rocprim/rocprim.hpp HINTS "$ENV{ROCM_PATH}/include" /opt/rocm/include)
if(PDSL_HIP AND PDSL_HIPCC AND PDSL_ROCPRIM AND for_hip)
  list(TRANSFORM for_hip PREPEND "--offload-arch=" OUTPUT_VARIABLE flags)
  pdsl_plugin(hip "${for_hip}" "${CMAKE_COMMAND}" -E env HIP_PLATFORM=amd "${PDSL_HIPCC}" -x hip -DPDSL_HIP -ffp-contract=off -fPIC
              -fvisibility=hidden ${flags})
endif()
