# Builds the crate as a static archive, MODALITH_RUST_ARCHIVE, with the target modalith_rust.
#
# The crate is compiled once, with the features of the library and of the command together. That gives the archive, and
# what Command.cmake links the command from. Each link drops what it does not use.

set(MODALITH_RUST_ARCHIVE "${PROJECT_BINARY_DIR}/parts/libmodalith_rust.a")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/parts")

# The archive depends on MPI but not on PETSc, so builds for several PETScs can share one.
set(MODALITH_PREBUILT_ARCHIVE "" CACHE FILEPATH "parts/libmodalith_rust.a of a build with the same source, switches and MPI")
if(MODALITH_PREBUILT_ARCHIVE)
  add_custom_target(modalith_rust
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${MODALITH_PREBUILT_ARCHIVE}" "${MODALITH_RUST_ARCHIVE}"
    BYPRODUCTS "${MODALITH_RUST_ARCHIVE}" VERBATIM)
  return()
endif()

find_program(CARGO_EXECUTABLE cargo PATHS "$ENV{HOME}/.cargo/bin" REQUIRED DOC "Rust's build tool")

set(default_target_dir "${PROJECT_BINARY_DIR}/cargo")
if(NOT "$ENV{CARGO_TARGET_DIR}" STREQUAL "")
  get_filename_component(default_target_dir "$ENV{CARGO_TARGET_DIR}" ABSOLUTE)
endif()
set(MODALITH_CARGO_TARGET_DIR "${default_target_dir}" CACHE PATH "Cargo's target directory")

set(cargo_features capi)
set(cargo_environment "")
if(MODALITH_WITH_CXX)
  list(APPEND cargo_features cxx)
endif()
if(MODALITH_WITH_PETSC)
  list(APPEND cargo_features petsc)
endif()
if(MODALITH_WITH_PETSC OR MODALITH_WITH_MPI)
  list(APPEND cargo_features mpi)
  # The mpi crate learns where MPI is by asking this wrapper.
  list(APPEND cargo_environment "MPICC=${MPI_C_COMPILER}")
endif()
if(MODALITH_WERROR)
  list(APPEND cargo_environment MODALITH_WERROR=1)
endif()
if(with_debug_info)
  list(APPEND cargo_environment CARGO_PROFILE_RELEASE_DEBUG=line-tables-only)
endif()
set(MODALITH_PREBUILT_COMMAND "" CACHE FILEPATH "The command, if cargo builds it apart from CMake")
if(with_command AND NOT MODALITH_PREBUILT_COMMAND)
  # The default feature is `command`. Naming it as `cargo test` does lets that share the compiled crate too.
  list(APPEND cargo_features default)
endif()

set(in_cargo_environment "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS ${cargo_environment})
list(TRANSFORM cargo_features PREPEND --features=)
set(cargo_options --release --locked --no-default-features ${cargo_features} --target-dir "${MODALITH_CARGO_TARGET_DIR}")

# Cargo knows what is out of date, so it always runs. The copy changes only when the archive does, and is safe from
# other builds that share the target directory.
add_custom_target(modalith_rust
  COMMAND ${in_cargo_environment} "${CARGO_EXECUTABLE}" build --lib ${cargo_options}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different
          "${MODALITH_CARGO_TARGET_DIR}/release/libmodalith.a" "${MODALITH_RUST_ARCHIVE}"
  BYPRODUCTS "${MODALITH_RUST_ARCHIVE}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building the Rust crate"
  USES_TERMINAL VERBATIM)
