# All that the build needs, from conda-forge, with no root. The scripts use this by themselves where apt cannot be used.
name: pdsl
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Every nvcc from CUDA 12.0 on accepts this GCC.
  - gcc=12
  - gxx=12
  - conda-gcc-specs  # With this, the compiler finds the headers and libraries of the environment.
  - binutils
  - ccache
  - cmake>=3.25
  - ninja
  - pkg-config
  # ANTLR's generator and its runtime must be of one release.
  - antlr=4.13.1
  - antlr-cpp-runtime=4.13.1
  - cli11
  - fmt
  - libboost-devel
  - libhwy
  - nlohmann_json
  - openmpi
  - sleef
  - tomlplusplus
  - xxhash
  - zlib
  - python=3.12
  - pip
