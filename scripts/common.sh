# Shared by demo, test and bench: finds or installs what they need, and builds.
#
#   PETSC_DIR, PETSC_ARCH, SLEPC_DIR  an existing PETSc and SLEPc; default: pkg-config's, else Debian's
#   MODALITH_BUILD_DIR                default: build/
#   CARGO_TARGET_DIR                  default: cargo/ in the build folder
#   MODALITH_DATA                     public test data; default: ../shared/data, if it exists
#   PYTHON                            default: the system's, which sees Debian's Python packages
# shellcheck shell=bash

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${MODALITH_BUILD_DIR:-$root/build}")
python=${PYTHON:-/usr/bin/python3}
rust_needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' "$root/Cargo.toml")

CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-$build/cargo}")
export CARGO_TARGET_DIR PYTHONPYCACHEPREFIX=$build/pycache
if [[ -z ${MODALITH_DATA:-} && -d $root/../shared/data ]]; then
  MODALITH_DATA=$(realpath "$root/../shared/data")
  export MODALITH_DATA
fi

# One BLAS thread a rank. Open MPI (4, then 5) may start more ranks than cores, and may run as root, as in a container.
export OPENBLAS_NUM_THREADS=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
if ((EUID == 0)); then
  export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
fi

say() { printf '==> %s\n' "$*" >&2; }
die() { printf 'error: %s\n' "$*" >&2 && exit 1; }
have() { command -v "$1" >/dev/null; }
at_least() { [[ -n $1 ]] && printf '%s\n' "$2" "$1" | sort --check=quiet --version-sort; }

# Debian packages. The need_* functions collect what is missing, and install_missing installs it.

missing=()
lists_updated=false

as_root() {
  if ((EUID == 0)); then
    "$@"
  else
    have sudo || die "sudo is missing. As root, run: $*"
    sudo "$@"
  fi
}

update_lists() {
  $lists_updated && return
  say "Some packages are missing; updating apt's lists"
  as_root apt-get update -qq >&2
  lists_updated=true
}

installed() { [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

# The MAJOR.MINOR of a package: as installed, else as apt offers it, else nothing.
series() {
  local field=Candidate
  installed "$1" && field=Installed
  LC_ALL=C apt-cache policy "$1" | sed -nE "s/^ *$field: ([0-9]+:)?([0-9]+\.[0-9]+).*/\2/p"
}

need_package() {
  have apt-get || return 0
  local package
  for package; do installed "$package" || missing+=("$package"); done
}

# need_command COMMAND PACKAGE
need_command() { have "$1" || missing+=("$2"); }

# need_python MODULE PACKAGE
need_python() { "$python" -c "import $1" 2>/dev/null || missing+=("$2"); }

# Whether PETSc comes from the user rather than from Debian. Its MPI and BLAS then do too.
own_petsc() {
  [[ -n ${PETSC_DIR:-} ]] && return
  pkg-config --exists PETSc 2>/dev/null && [[ $(pkg-config --variable=prefix PETSc) != /usr/lib/petscdir/* ]]
}

need_build_tools() {
  need_command cc gcc
  need_command c++ g++
  need_command make make
  need_command cmake cmake
  need_command pkg-config pkg-config
  need_package libc6-dev libclang-dev ca-certificates
  own_petsc || need_package petsc-dev slepc-dev libopenmpi-dev openmpi-bin libopenblas-dev gfortran
}

# Debian packages the tutorials apart, under names that hold the version.
need_tutorials() {
  if own_petsc || ! have apt-get; then return; fi
  local library
  for library in petsc slepc; do
    installed "$library-dev" || update_lists
    need_package "lib$library$(series "$library-dev")-dev-examples"
  done
}

# Puts first on PATH a cargo that is new enough and has the given subcommands.
select_rust() {
  local cargo path subcommand
  for cargo in "$(command -v cargo)" "${CARGO_HOME:-$HOME/.cargo}/bin/cargo" /usr/bin/cargo; do
    [[ -x $cargo ]] || continue
    path=$PATH
    [[ $cargo == "$(command -v cargo)" ]] || path=$(dirname "$cargo"):$PATH
    at_least "$(PATH=$path rustc --version 2>/dev/null | cut -d' ' -f2)" "$rust_needed" || continue
    for subcommand; do PATH=$path cargo "$subcommand" --version &>/dev/null || continue 2; done
    PATH=$path
    return 0
  done
  return 1
}

# need_rust [SUBCOMMAND...]. Where Debian's own Rust is too old, it may offer a newer one as rustc-web.
need_rust() {
  rust_subcommands=("$@")
  select_rust "$@" && return
  if have apt-get; then
    update_lists
    if at_least "$(series rustc)" "$rust_needed"; then
      need_package rustc cargo ${1:+rustfmt rust-clippy}
      return
    elif at_least "$(series rustc-web)" "$rust_needed"; then
      need_package rustc-web cargo-web ${1:+rustfmt-web rust-web-clippy}
      return
    fi
  fi
  no_rust
}

no_rust() { die "Rust $rust_needed or later, with rustfmt and clippy for the tests, is needed. Install it with rustup."; }

install_missing() {
  if ((${#missing[@]})); then
    have apt-get || die "Install your system's equivalents of these Debian packages: ${missing[*]}"
    say "Will install with apt: ${missing[*]}"
    update_lists
    as_root env DEBIAN_FRONTEND=noninteractive \
      apt-get install --yes --no-install-recommends --no-remove "${missing[@]}" >&2
  fi
  select_rust "${rust_subcommands[@]}" || no_rust
}

# The build. All scripts share one folder, so each states every switch that another may have changed.

# configure [CMAKE_OPTION...]
configure() {
  say "Configuring in $build"
  cmake -S "$root" -B "$build" --log-level=WARNING \
    -DCARGO_EXECUTABLE="$(command -v cargo)" -DMODALITH_CARGO_TARGET_DIR="$CARGO_TARGET_DIR" \
    -DMODALITH_WERROR=OFF -DMODALITH_WITH_COMMAND=ON -DMODALITH_PREBUILT_COMMAND= \
    -DMODALITH_BUILD_{EXAMPLES,BENCHES,TESTS}=OFF "$@" >&2
}

compile() {
  say "Building"
  cmake --build "$build" --parallel "$(nproc)" >&2
}

# The value of a variable in CMake's cache.
configured() { sed -n "s/^$1:[A-Z]*=//p" "$build/CMakeCache.txt"; }

with_slepc() { [[ $(configured MODALITH_WITH_SLEPC | tr "[:lower:]" "[:upper:]") =~ ^(1|ON|TRUE|YES|Y)$ ]]; }

# Runs the benchmarks on what is built.
run_benches() {
  PYTHONPATH=$root${PYTHONPATH:+:$PYTHONPATH} \
    "$python" -m benches.runner --build "$build" --mpiexec "$(configured MPIEXEC_EXECUTABLE)" "$@"
}
