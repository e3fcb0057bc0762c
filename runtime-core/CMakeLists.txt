pdsl_layer(pdsl_abi runtime-core/abi abi/*.cpp)
pdsl_layer(pdsl_runtime runtime-core state/*.cpp lists/*.cpp schedule/*.cpp)
target_link_libraries(pdsl_runtime PUBLIC fmt::fmt ${CMAKE_DL_LIBS})
