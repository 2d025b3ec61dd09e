# Builds the crate as a static archive, MODALITH_RUST_ARCHIVE, with the target modalith_rust.

find_program(CARGO_EXECUTABLE cargo PATHS "$ENV{HOME}/.cargo/bin" REQUIRED DOC "Rust's build tool")

set(default_target_dir "${PROJECT_BINARY_DIR}/cargo")
if(NOT "$ENV{CARGO_TARGET_DIR}" STREQUAL "")
  get_filename_component(default_target_dir "$ENV{CARGO_TARGET_DIR}" ABSOLUTE)
endif()
set(MODALITH_CARGO_TARGET_DIR "${default_target_dir}" CACHE PATH "Cargo's target directory")

set(cargo_features "")
if(MODALITH_WITH_PETSC)
  set(cargo_features --features petsc)
elseif(MODALITH_WITH_MPI)
  set(cargo_features --features mpi)
endif()

# The mpi crate learns where MPI is by asking this wrapper.
set(cargo_environment "")
if(cargo_features)
  set(cargo_environment "MPICC=${MPI_C_COMPILER}")
endif()

# Cargo knows what is out of date, so it always runs. The copy changes only when the archive does, and is safe from
# other builds that share the target directory.
set(MODALITH_RUST_ARCHIVE "${PROJECT_BINARY_DIR}/parts/libmodalith_rust.a")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/parts")
add_custom_target(modalith_rust
  COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS ${cargo_environment}
          "${CARGO_EXECUTABLE}" rustc --lib --release --locked --crate-type staticlib ${cargo_features}
          --target-dir "${MODALITH_CARGO_TARGET_DIR}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different
          "${MODALITH_CARGO_TARGET_DIR}/release/libmodalith.a" "${MODALITH_RUST_ARCHIVE}"
  BYPRODUCTS "${MODALITH_RUST_ARCHIVE}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building the Rust crate"
  USES_TERMINAL VERBATIM)
