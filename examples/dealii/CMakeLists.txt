# Plain deal.II programs: they take one header from modalith, and are not linked with it.
cmake_minimum_required(VERSION 3.20)

find_package(deal.II 9.4 REQUIRED HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
set(CMAKE_BUILD_TYPE Release CACHE STRING "Debug or Release")
deal_ii_initialize_cached_variables()
project(modalith_dealii_examples CXX)

if(NOT DEAL_II_WITH_PETSC OR NOT DEAL_II_WITH_P4EST OR DEAL_II_PETSC_WITH_COMPLEX)
  message(FATAL_ERROR "These examples need a deal.II with p4est, and with PETSc for real scalars")
endif()

find_path(MODALITH_INCLUDE_DIR modalith_dealii.h HINTS "${CMAKE_CURRENT_SOURCE_DIR}/../../include" REQUIRED)

add_library(cantilever STATIC cantilever.cc)
set(programs elasticity)
if(DEAL_II_WITH_SLEPC)
  list(APPEND programs vibration)
endif()
foreach(program IN LISTS programs)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} cantilever)
endforeach()

foreach(target cantilever ${programs})
  deal_ii_setup_target(${target})
  target_include_directories(${target} PRIVATE "${MODALITH_INCLUDE_DIR}")
  # The time is spent in the libraries, so optimising these files would only slow the build.
  target_compile_options(${target} PRIVATE -O0 $<$<CONFIG:Release>:-g0>)
endforeach()
