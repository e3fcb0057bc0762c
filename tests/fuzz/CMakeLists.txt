add_executable(pdsl-fuzz fuzz.cpp)
target_link_libraries(pdsl-fuzz PRIVATE pdsl fmt::fmt "${XXHASH_LIBRARY}")
target_link_options(pdsl-fuzz PRIVATE -fsanitize=fuzzer)
pdsl_warnings(pdsl-fuzz)
