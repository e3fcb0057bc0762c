pdsl_layer(pdsl_abi runtime-core/abi abi/*.cpp)
