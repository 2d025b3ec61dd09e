# Finds the PETSc that the plugin will be loaded into, with its MPI and its SLEPc.
#
# Defines the interface target modalith_petsc_host, the option MODALITH_WITH_SLEPC, FindMPI's variables, and
# MODALITH_PETSC_KIND, such as "PETSc 3.18 with 32-bit indices".

include(CheckSymbolExists)
include(CMakePushCheckState)
find_package(PkgConfig REQUIRED)

# PETSC_DIR, PETSC_ARCH and SLEPC_DIR come from -D or the environment. Everything found below is cached, so a build
# folder remembers them and refuses to mix two installations.
foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT DEFINED ${name} AND DEFINED ENV{${name}})
    set(${name} "$ENV{${name}}")
  elseif(NOT DEFINED ${name})
    set(${name} "${MODALITH_CONFIGURED_${name}}")
  endif()
  if(DEFINED MODALITH_CONFIGURED_${name} AND NOT "${${name}}" STREQUAL "${MODALITH_CONFIGURED_${name}}")
    message(FATAL_ERROR "${CMAKE_BINARY_DIR} was configured with ${name}='${MODALITH_CONFIGURED_${name}}', not "
                        "'${${name}}'. Use another build folder, or delete its CMakeCache.txt.")
  endif()
endforeach()

# Puts the installation under `root`, built in place or installed to a prefix, first on pkg-config's path.
function(modalith_prefer_installation root package found)
  set(${found} FALSE PARENT_SCOPE)
  foreach(folder "${root}/${PETSC_ARCH}/lib/pkgconfig" "${root}/lib/pkgconfig")
    if(EXISTS "${folder}/${package}.pc")
      set(ENV{PKG_CONFIG_PATH} "${folder}:$ENV{PKG_CONFIG_PATH}")
      set(${found} TRUE PARENT_SCOPE)
      return()
    endif()
  endforeach()
endfunction()

# PETSc

if(PETSC_DIR)
  modalith_prefer_installation("${PETSC_DIR}" PETSc found)
  if(NOT found)
    message(FATAL_ERROR "No lib/pkgconfig/PETSc.pc under PETSC_DIR='${PETSC_DIR}' with PETSC_ARCH='${PETSC_ARCH}'.")
  endif()
endif()
pkg_check_modules(PETSC IMPORTED_TARGET PETSc>=3.18)
if(NOT PETSC_FOUND)
  message(FATAL_ERROR "PETSc 3.18 or later was not found. Install it (Debian: petsc-dev), set PETSC_DIR and "
                      "PETSC_ARCH, or build the Rust core alone with -DMODALITH_WITH_PETSC=OFF.")
endif()
foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  set(MODALITH_CONFIGURED_${name} "${${name}}" CACHE INTERNAL "")
endforeach()

cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
set(CMAKE_REQUIRED_QUIET TRUE)
foreach(macro PETSC_USE_COMPLEX PETSC_USE_REAL_DOUBLE PETSC_USE_64BIT_INDICES PETSC_HAVE_MPIUNI)
  check_symbol_exists(${macro} petscconf.h MODALITH_${macro})
endforeach()
cmake_pop_check_state()
if(MODALITH_PETSC_USE_COMPLEX)
  message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} has complex scalars. modalith needs --with-scalar-type=real.")
elseif(NOT MODALITH_PETSC_USE_REAL_DOUBLE)
  message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} is not in double precision. modalith needs --with-precision=double.")
elseif(MODALITH_PETSC_HAVE_MPIUNI)
  message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} was built without MPI, which modalith needs.")
endif()

string(REGEX MATCH "^[0-9]+\\.[0-9]+" petsc_series "${PETSC_VERSION}")
set(petsc_index_bits 32)
if(MODALITH_PETSC_USE_64BIT_INDICES)
  set(petsc_index_bits 64)
endif()
set(MODALITH_PETSC_KIND "PETSc ${petsc_series} with ${petsc_index_bits}-bit indices" CACHE INTERNAL "")

# MPI: the wrapper that compiled PETSc, and the launcher beside it

pkg_get_variable(petsc_compiler PETSc ccompiler)
list(POP_FRONT petsc_compiler petsc_wrapper)
if(petsc_wrapper MATCHES "mpi[^/]*$")
  get_filename_component(folder "${petsc_wrapper}" DIRECTORY)
  get_filename_component(name "${petsc_wrapper}" NAME)
  find_program(MPI_C_COMPILER "${name}" HINTS ${folder} DOC "MPI compiler wrapper for C")
  string(REGEX MATCH "\\.[a-z]+$" flavour "${name}")
  find_program(MPIEXEC_EXECUTABLE NAMES "mpiexec${flavour}" mpiexec HINTS ${folder} DOC "MPI launcher")
endif()
find_package(MPI REQUIRED COMPONENTS C)

# SLEPc: one that pkg-config finds by itself was not built on the PETSc of PETSC_DIR

set(slepc_matches TRUE)
if(SLEPC_DIR)
  modalith_prefer_installation("${SLEPC_DIR}" slepc found)
  if(NOT found)
    message(FATAL_ERROR "No lib/pkgconfig/slepc.pc under SLEPC_DIR='${SLEPC_DIR}' with PETSC_ARCH='${PETSC_ARCH}'.")
  endif()
elseif(PETSC_DIR)
  modalith_prefer_installation("${PETSC_DIR}" slepc slepc_matches)
endif()
if(slepc_matches)
  pkg_check_modules(SLEPC IMPORTED_TARGET slepc)
endif()
option(MODALITH_WITH_SLEPC "Build the SLEPc types too" ${SLEPC_FOUND})
if(MODALITH_WITH_SLEPC AND NOT SLEPC_FOUND)
  message(FATAL_ERROR "SLEPc was not found. Install it (Debian: slepc-dev), set SLEPC_DIR, or give "
                      "-DMODALITH_WITH_SLEPC=OFF.")
endif()

# Headers of imported targets are system headers, so warnings in them stay silent.
add_library(modalith_petsc_host INTERFACE)
if(MODALITH_WITH_SLEPC)
  target_link_libraries(modalith_petsc_host INTERFACE PkgConfig::SLEPC)
  target_compile_definitions(modalith_petsc_host INTERFACE MODALITH_HAVE_SLEPC)
endif()
target_link_libraries(modalith_petsc_host INTERFACE PkgConfig::PETSC MPI::MPI_C m)
