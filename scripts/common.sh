# What the scripts share. Sourcing it sets $root and $venv.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/build/venv
export CCACHE_BASEDIR=$root  # so that a build elsewhere, such as those of the install tests, finds these objects

source "$root/scripts/packages.sh"

# Makes build/venv, with what a file of requirements lists.
need_python() {
  need_packages python
  [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
  local stamp=$venv/$(basename "$1")
  cmp -s "$1" "$stamp" || { "$venv/bin/pip" install -q --disable-pip-version-check --no-compile -r "$1" >&2 && cp "$1" "$stamp"; }
  export PYTHONPATH=$root/build/python:$root/tests/python
}

# Where a file of LLVM's OpenMP is. Debian 12 can have it for only one Clang, which need not be the one in use.
libomp_folder() { dirname "$(find /usr/lib/llvm-* -name "$1" | sort | head -n 1)"; }

# The compilers that are built on LLVM run some percent faster so.
with_huge_pages() { GLIBC_TUNABLES=glibc.malloc.hugetlb=1 "$@"; }

# Configures the folder $1 with the flags after it. One file for each layer compiles three times as fast as its parts.
configure() {
  local folder=$1 first=()
  shift
  [[ -e $folder/CMakeCache.txt ]] || first=(-G Ninja -DCMAKE_UNITY_BUILD=ON -DCMAKE_UNITY_BUILD_BATCH_SIZE=0)
  if command -v ccache >/dev/null; then first+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache); fi
  cmake -S "$root" -B "$folder" "${first[@]}" --log-level=WARNING "$@" >/dev/null
}

# A compiler takes up to 2 GB, so memory may allow fewer of them than there are cores.
build_jobs() {
  awk -v cores="$(nproc)" '/MemTotal/ { fit = int($2 / 2e6) + 1; print fit < cores ? fit : cores }' /proc/meminfo
}

# Builds build/ with these flags.
build() {
  configure "$root/build" "$@"
  with_huge_pages cmake --build "$root/build" -j "$(build_jobs)" | { grep -v '^\[0/.*globbed\|^ninja: no work' || true; } >&2
}

# The tests also try older and newer GPU compilers than the system's. They skip by name each that cannot be had.
need_toolkits() {
  command -v nvcc >/dev/null || command -v hipcc >/dev/null || return 0
  local folder=$root/build/toolkits
  fetch() {
    local name=$1
    shift
    [[ -e $folder/$name/complete ]] && return
    rm -rf "${folder:?}/$name"
    echo "installing $name" >&2
    { "$@" >/dev/null && touch "$folder/$name/complete"; } || echo "note: $name cannot be had, so its tests are skipped" >&2
  }
  local from_conda=("$micromamba" create -q -y -c conda-forge -p)
  fetch cuda-12.0 "${from_conda[@]}" "$folder/cuda-12.0" cuda-{nvcc-impl,cudart-static,nvrtc}=12.0
  fetch rocm-6 "${from_conda[@]}" "$folder/rocm-6" hip-runtime-amd=6
  fetch nvrtc-from-pypi "$venv/bin/pip" install -q --disable-pip-version-check --target "$folder/nvrtc-from-pypi" nvidia-cuda-nvrtc-cu12
}

build_with_python() {
  need_packages build python
  need_python "$root/scripts/requirements.txt"
  build -DPDSL_PYTHON=ON -DPython_EXECUTABLE="$venv/bin/python" "$@"
}

# Builds all that the tests need. Arguments go to CMake.
need_test_build() {
  need_packages build python tests
  need_python "$root/tests/test-requirements.txt"
  build_with_python -DPDSL_TESTS=ON -DPDSL_WERROR=ON "$@"
}
