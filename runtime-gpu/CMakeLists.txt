set(PDSL_GPU_ARCHITECTURES "" CACHE STRING "The GPUs that the runtime plug-ins are built for, or else all that the compilers know")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/pdsl")
set(CMAKE_INSTALL_RPATH "$ORIGIN")

add_library(pdsl-emulator SHARED emulator/grid.cpp emulator/memory.cpp emulator/queue.cpp)
pdsl_expose(pdsl-emulator runtime-gpu)
pdsl_expose(pdsl-emulator runtime-core)
target_include_directories(pdsl-emulator PUBLIC emulator/include emulator/libraries)
target_link_libraries(pdsl-emulator PRIVATE "${BOOST_CONTEXT_LIBRARY}" Threads::Threads)
pdsl_warnings(pdsl-emulator)
if(PDSL_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # The outermost frames of a fiber never return, so they would fill the sanitizer's pool of frames.
  target_compile_options(pdsl-emulator PRIVATE -fsanitize-address-use-after-return=never)
endif()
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

# Builds `library` by the command that follows, if that works. The vendor's compiler is called directly, since CMake's HIP
# language does not know Debian's ROCm, and since a language that is enabled cannot fail without failing the build.
function(pdsl_plugin target library source architectures)
  list(JOIN architectures "+" names)
  # The header with the version changes whenever one of those of runtime-core does.
  file(GLOB headers CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/runtime-gpu/*.hpp"
       "${PROJECT_SOURCE_DIR}/runtime-gpu/prelude/vendor.hpp" "${PROJECT_BINARY_DIR}/generated/device_version.hpp")
  file(RELATIVE_PATH generated "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}/generated")
  get_filename_component(folder "${library}" DIRECTORY)
  file(MAKE_DIRECTORY "${folder}")
  set(command ${ARGN})
  list(TRANSFORM command REPLACE "^<SOURCE>$" runtime-gpu/${source})
  list(APPEND command -std=c++17 -O3 -shared -I. "-I${generated}" -DPDSL_ARCHITECTURES=${names} -o "${library}")
  list(JOIN command "|" command)
  set(log "${CMAKE_CURRENT_BINARY_DIR}/${target}.log")
  add_custom_command(
    OUTPUT "${log}"
    COMMAND "${CMAKE_COMMAND}" "-DCOMMAND=${command}" "-DOUTPUT=${library}" "-DLOG=${log}"
            -P "${PROJECT_SOURCE_DIR}/cmake/try_to_build.cmake"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    DEPENDS "${PROJECT_SOURCE_DIR}/runtime-gpu/${source}" ${headers}
    COMMENT "Building ${target} for ${names}"
    VERBATIM)
  add_custom_target(${target} ALL DEPENDS "${log}")
endfunction()

# launch_tally.hpp has a function for each name that is wrapped.
function(pdsl_cuda_plugin target library architectures)
  pdsl_plugin(${target} "${library}" gpu_device.cpp "${architectures}" "${PDSL_NVCC}" -x cu <SOURCE> -DPDSL_CUDA -fmad=false
              -Xcompiler=-fPIC,-fvisibility=hidden -ldl
              -Xlinker=--wrap=cudaLaunchKernel,--wrap=__cudaLaunchKernel,--wrap=cudaLaunchKernelExC,--wrap=cudaMemsetAsync
              ${ARGN})
endfunction()

include("${PROJECT_SOURCE_DIR}/cmake/gpu_architectures.cmake")
function(pdsl_choose_architectures result compiler prefix)
  set(chosen ${PDSL_GPU_ARCHITECTURES})
  list(FILTER chosen INCLUDE REGEX "^${prefix}")
  string(TOUPPER ${compiler} variable)
  if(NOT PDSL_GPU_ARCHITECTURES)
    cmake_language(CALL pdsl_architectures_of_${compiler} chosen "${PDSL_${variable}}")
    if(NOT chosen)
      message(WARNING "${PDSL_${variable}} builds for no GPU that pdslc supports, so pdslc will lack that runtime.")
    endif()
  endif()
  set(${result} "${chosen}" PARENT_SCOPE)
endfunction()

find_program(PDSL_NVCC nvcc HINTS "$ENV{CUDA_HOME}/bin" /usr/local/cuda/bin)
if(PDSL_CUDA AND PDSL_NVCC)
  pdsl_choose_architectures(for_cuda nvcc sm_)
endif()
if(for_cuda)
  list(TRANSFORM for_cuda REPLACE "sm_(.*)" "-gencode=arch=compute_\\1,code=[sm_\\1,compute_\\1]" OUTPUT_VARIABLE flags)
  pdsl_cuda_plugin(pdsl-cuda "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libpdsl-cuda.so" "${for_cuda}" --threads=2 ${flags})
  install(PROGRAMS "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libpdsl-cuda.so" DESTINATION lib/pdsl OPTIONAL)
endif()

find_program(PDSL_HIPCC hipcc HINTS "$ENV{ROCM_PATH}/bin" /opt/rocm/bin)
find_path(PDSL_ROCPRIM rocprim/rocprim.hpp HINTS "$ENV{ROCM_PATH}/include" /opt/rocm/include)
if(PDSL_HIP AND PDSL_HIPCC AND PDSL_ROCPRIM)
  pdsl_choose_architectures(for_hip hipcc gfx)
endif()
if(for_hip)
  set(hip_plugin "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libpdsl-hip.so")
  set(hip_probe "${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/libpdsl-hip-probe.so")
  set(hipcc "${CMAKE_COMMAND}" -E env HIP_PLATFORM=amd "${PDSL_HIPCC}" -DPDSL_HIP -fPIC -fvisibility=hidden)
  list(TRANSFORM for_hip PREPEND "--offload-arch=" OUTPUT_VARIABLE flags)
  pdsl_plugin(pdsl-hip "${hip_plugin}" gpu_device.cpp "${for_hip}" ${hipcc} -x hip <SOURCE> -ffp-contract=off ${flags}
              -Wl,--wrap=hipLaunchKernel,--wrap=hipMemsetAsync)
  list(GET flags 0 any_architecture)  # Without one, hipcc would look for a GPU.
  pdsl_plugin(pdsl-hip-probe "${hip_probe}" hip_probe.cpp "${for_hip}" ${hipcc} -x hip <SOURCE> --cuda-host-only ${any_architecture})
  install(PROGRAMS "${hip_plugin}" "${hip_probe}" DESTINATION lib/pdsl OPTIONAL)
endif()

# `pdslc --version` shows these.
list(JOIN for_cuda " " cuda_architectures)
list(JOIN for_hip " " hip_architectures)
return(PROPAGATE cuda_architectures hip_architectures)
