pdsl_layer(pdsl_cpu runtime-cpu *.cpp)
target_link_libraries(pdsl_cpu PUBLIC pdsl_runtime OpenMP::OpenMP_CXX)
target_compile_options(pdsl_cpu PRIVATE -O3)

# Compiles files of loops/ into the namespace `instructions`, with the flags that follow.
function(pdsl_loops instructions slice_width sources)
  pdsl_layer(pdsl_${instructions} runtime-cpu ${sources})
  target_link_libraries(pdsl_${instructions} PUBLIC pdsl_runtime OpenMP::OpenMP_CXX ${HIGHWAY_LIBRARY})
  # Highway takes its instructions from the flags. These loops need neither AES nor half precision.
  target_compile_definitions(pdsl_${instructions} PRIVATE PDSL_INSTRUCTIONS=${instructions} PDSL_SLICE_WIDTH=${slice_width}
                             HWY_COMPILE_ONLY_STATIC HWY_DISABLE_PCLMUL_AES HWY_DISABLE_F16C)
  target_compile_options(pdsl_${instructions} PRIVATE -O3 -fno-tree-slp-vectorize -fno-trapping-math -fno-math-errno ${ARGN})
endfunction()

set(search loops/list_neighbors.cpp loops/audit.cpp)
pdsl_loops(portable 2 "loops/run_job.cpp;loops/transform.cpp" -Wno-psabi)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  set(avx2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt -mprfchw)
  pdsl_loops(avx2 4 loops/*.cpp ${avx2})
  pdsl_loops(avx512 8 loops/*.cpp ${avx2} -mavx512f -mavx512cd -mavx512dq -mavx512vl -mavx512bw -mprefer-vector-width=512)
  # Here these only stand in for NEON in the tests. An x86 module without AVX2 keeps the plain search, and so its bits.
  if(PDSL_TESTS)
    pdsl_loops(simd128 2 "${search}" -msse4.2 -Wno-psabi)
  endif()
elseif(CMAKE_SYSTEM_PROCESSOR STREQUAL "aarch64")
  # Highway's NEON functions are declared with the crypto extension, though these loops use none of it.
  pdsl_loops(simd128 2 "${search}" -march=armv8-a+crypto)
endif()
