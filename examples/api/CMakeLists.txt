# A project of its own, as yours would be:
#   cmake -S examples/api -B build-examples -DCMAKE_PREFIX_PATH=PREFIX
# or, to build modalith along with it:
#   cmake -S examples/api -B build-examples -DMODALITH_GIT_URL=URL
cmake_minimum_required(VERSION 3.20)
project(modalith_examples LANGUAGES C CXX Fortran)

set(MODALITH_GIT_URL "" CACHE STRING "Fetch modalith from this repository, in place of an installed one")
set(MODALITH_GIT_TAG HEAD CACHE STRING "The revision to fetch")
if(MODALITH_GIT_URL)
  include(FetchContent)
  option(MODALITH_WITH_PETSC "These examples need no PETSc" OFF)
  FetchContent_Declare(modalith GIT_REPOSITORY "${MODALITH_GIT_URL}" GIT_TAG "${MODALITH_GIT_TAG}")
  FetchContent_MakeAvailable(modalith)
else()
  find_package(modalith REQUIRED)
endif()

add_executable(springs_c springs.c)
target_link_libraries(springs_c PRIVATE modalith::modalith m)

add_executable(membrane_cpp membrane.cpp)
target_compile_features(membrane_cpp PRIVATE cxx_std_17)
target_link_libraries(membrane_cpp PRIVATE modalith::modalith)

add_executable(springs_fortran springs.f90 "${modalith_FORTRAN_MODULE}")
target_link_libraries(springs_fortran PRIVATE modalith::modalith)

enable_testing()
foreach(example springs_c membrane_cpp springs_fortran)
  add_test(NAME ${example} COMMAND ${example})
endforeach()
