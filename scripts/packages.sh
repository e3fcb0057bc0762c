# Where the scripts get what they need. That is Debian's packages if those are installed or apt can be used, and else
# conda-forge's, in build/conda. PDSL_PACKAGES=apt or PDSL_PACKAGES=conda chooses.

declare -A debian_packages=(
  [build]="g++ cmake ninja-build ccache antlr4 libantlr4-runtime-dev libboost-context-dev libcli11-dev libfmt-dev
    libhwy-dev libopenmpi-dev libsleef-dev libtomlplusplus-dev libxxhash-dev nlohmann-json3-dev pkgconf zlib1g-dev"
  [python]="python3-dev python3-venv"
  [tests]="git libgtest-dev libgmock-dev libbenchmark-dev librandom123-dev lammps lammps-examples openmpi-bin
    libmpich-dev mpich iproute2 hipcc libamdhip64-dev librocprim-dev rocm-device-libs patchelf"
  [lammps]="lammps lammps-examples"
  [wheel]="patchelf"
  # Before 22, clang-tidy spends three quarters of its time in the headers of the system.
  [lint]="git clang-format-14 clang-tidy-22 libomp-dev"
  [sanitizers]="clang-22 libclang-rt-22-dev llvm-22 libomp-dev"
  [clang]="clang-14 libomp-14-dev"
  [aarch64]="g++-aarch64-linux-gnu qemu-user"
)
# These come on top of environment.yml. The tests that need LAMMPS or ROCm skip themselves where those are missing.
declare -A conda_packages=([build]="" [python]="" [lammps]="" [wheel]="patchelf"
  [tests]="git gtest gmock benchmark patchelf")

conda_prefix=$root/build/conda
micromamba=${MAMBA_EXE:-micromamba}

has_micromamba() { command -v "$micromamba" >/dev/null; }

# Prints the Debian packages of these sets that are not installed.
missing_from_debian() {
  local set package
  for set in "$@"; do
    for package in ${debian_packages[$set]}; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || echo "$package"
    done
  done
}

# Says whether sudo would work. It may ask for a password only on a terminal, and only of an administrator.
may_use_sudo() {
  command -v sudo >/dev/null || return 1
  sudo -n true 2>/dev/null || [[ -t 0 && " $(id -nG) " =~ \ (sudo|admin|wheel)\  ]]
}

# Installs what these sets lack, and fails if it cannot.
install_with_apt() {
  local missing as_root=()
  mapfile -t missing < <(missing_from_debian "$@")
  ((${#missing[@]})) || return 0
  command -v apt-get >/dev/null || return 1
  if ((EUID != 0)); then
    may_use_sudo || return 1
    as_root=(sudo)
  fi
  echo "installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq >&2 || return 1
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >&2
}

need_micromamba() {
  has_micromamba && return
  cat >&2 <<'TEXT'
error: some packages are missing, apt cannot install them here, and `micromamba` was not found
help: micromamba is one file, which needs no root. Install it as its manual says, and run this again:
        https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html
      A cluster may also have it as a module, and `conda install -c conda-forge micromamba` gives it too.
TEXT
  exit 1
}

# Makes the environment $1 hold environment.yml and the packages after it, and has the rest of the script use it.
use_conda_environment() {
  local prefix=$1 package more=()
  shift
  if ! cmp -s "$root/environment.yml" "$prefix/environment.yml"; then
    need_micromamba
    echo "installing environment.yml from conda-forge into $prefix" >&2
    rm -rf "$prefix"
    "$micromamba" create -q -y -p "$prefix" -f "$root/environment.yml" >/dev/null
    touch "$prefix/more.txt"
    cp "$root/environment.yml" "$prefix"
  fi
  for package in "$@"; do grep -qxF -- "$package" "$prefix/more.txt" || more+=("$package"); done
  if ((${#more[@]})); then
    need_micromamba
    echo "installing ${more[*]} from conda-forge" >&2
    "$micromamba" install -q -y -p "$prefix" --override-channels -c conda-forge "${more[@]}" >/dev/null
    printf '%s\n' "${more[@]}" >>"$prefix/more.txt"
  fi
  [[ $PATH == "$prefix/bin:"* ]] || PATH=$prefix/bin:$PATH
  export CMAKE_PREFIX_PATH=$prefix CXX=$prefix/bin/g++
}

install_with_conda() {
  local set packages=()
  for set in "$@"; do
    if [[ -z ${conda_packages[$set]+known} ]]; then
      echo "error: this needs apt, or these Debian packages:" $(missing_from_debian "$set") >&2
      exit 1
    fi
    packages+=(${conda_packages[$set]})
  done
  if [[ ! -d $conda_prefix ]]; then
    need_micromamba
    # What was made with the system's compiler and Python does not go with these.
    rm -rf "$root"/build/{CMakeCache.txt,CMakeFiles,hosts} "$venv"
  fi
  use_conda_environment "$conda_prefix" ${packages[@]+"${packages[@]}"}
}

# Installs what is missing of these sets of packages. A checkout that has once used conda-forge stays with it.
need_packages() {
  local way=${PDSL_PACKAGES:-}
  [[ -n $way || ! -d $conda_prefix ]] || way=conda
  case $way in
    conda) install_with_conda "$@" ;;
    apt) install_with_apt "$@" || { echo "error: apt could not install" $(missing_from_debian "$@") >&2 && exit 1; } ;;
    "") install_with_apt "$@" || install_with_conda "$@" ;;
    *) echo "error: PDSL_PACKAGES is apt or conda, and not \`$way\`" >&2 && exit 2 ;;
  esac
}
