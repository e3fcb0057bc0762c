# Asks the vendors' compilers which GPUs they can build for.

# Machine code also runs on the later GPUs of its generation, so this gives the first of each from Volta on.
function(pdsl_architectures_of_nvcc result nvcc)
  execute_process(COMMAND "${nvcc}" --list-gpu-arch OUTPUT_VARIABLE listed ERROR_QUIET)
  string(REGEX MATCHALL "[0-9]+" numbers "${listed}")
  list(SORT numbers COMPARE NATURAL)
  set(chosen "")
  set(last_generation 6)
  foreach(number IN LISTS numbers)
    math(EXPR generation "${number} / 10")
    if(generation GREATER last_generation)
      list(APPEND chosen sm_${number})
      set(last_generation ${generation})
    endif()
  endforeach()
  set(${result} "${chosen}" PARENT_SCOPE)
endfunction()

# hipcc has no such list, so it is tried on each of the GPUs that ROCm supports: the MI50 to the MI350, and the Radeons
# from RDNA 2 to RDNA 4. The answers are kept until the compiler changes.
function(pdsl_architectures_of_hipcc result hipcc)
  file(TIMESTAMP "${hipcc}" stamp)
  if(NOT PDSL_HIPCC_ASKED STREQUAL "${hipcc} ${stamp}")
    set(empty "${CMAKE_CURRENT_BINARY_DIR}/empty.hip")
    file(WRITE "${empty}" "")
    set(known "")
    foreach(name gfx906 gfx908 gfx90a gfx942 gfx950 gfx1030 gfx1100 gfx1101 gfx1102 gfx1200 gfx1201)
      execute_process(COMMAND "${CMAKE_COMMAND}" -E env HIP_PLATFORM=amd "${hipcc}" -x hip --offload-arch=${name}
                              --cuda-device-only -nogpuinc -S empty.hip -o empty.s
                      WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}" RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
      if(status EQUAL 0)
        list(APPEND known ${name})
      endif()
    endforeach()
    set(PDSL_HIPCC_KNOWS "${known}" CACHE INTERNAL "")
    set(PDSL_HIPCC_ASKED "${hipcc} ${stamp}" CACHE INTERNAL "")
  endif()
  set(${result} "${PDSL_HIPCC_KNOWS}" PARENT_SCOPE)
endfunction()
