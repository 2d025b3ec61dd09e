# Checks that an installation with PETSc, C++ and the command offers all that the earlier releases did:
#   cmake -S tests/compat -B build-compat -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build-compat && ctest --test-dir build-compat
cmake_minimum_required(VERSION 3.20)
project(modalith_compatibility LANGUAGES C CXX Fortran)

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)

find_package(modalith REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)
include(../../cmake/PetscHost.cmake)
enable_testing()

get_target_property(library modalith::modalith LOCATION)
get_target_property(installed_headers modalith::modalith INTERFACE_INCLUDE_DIRECTORIES)
cmake_path(REPLACE_FILENAME library libmodalith.a OUTPUT_VARIABLE static_library)
find_program(MODALITH_COMMAND modalith REQUIRED)

add_executable(set_option set_option.c)
target_link_libraries(set_option PRIVATE modalith::modalith)
add_executable(set_option_petsc set_option_petsc.c)
target_link_libraries(set_option_petsc PRIVATE modalith::modalith modalith_petsc_host)

function(add_run name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 120 FAIL_REGULAR_EXPRESSION "PETSC ERROR")
endfunction()

function(add_check name check subject)
  set(without_slepc --without-slepc)
  if(MODALITH_WITH_SLEPC)
    set(without_slepc "")
  endif()
  add_run(${release}_${name} Python3::Interpreter "${PROJECT_SOURCE_DIR}/check.py" ${check}
          "${PROJECT_SOURCE_DIR}/${release}" "${subject}" ${without_slepc})
endfunction()

# Builds and runs a program. The caller's `headers` and `variant` say against which headers, and name the result.
function(add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" PRINTS "SOURCES;LIBRARIES;ARGUMENTS")
  set(target ${variant}_${name})
  add_executable(${target} ${program_SOURCES})
  target_include_directories(${target} PRIVATE "${headers}")
  set_target_properties(${target} PROPERTIES Fortran_MODULE_DIRECTORY "${PROJECT_BINARY_DIR}/${variant}")
  target_link_libraries(${target} PRIVATE ${program_LIBRARIES} "${library}" m)
  add_run(${target} ${target} ${program_ARGUMENTS})
  if(program_PRINTS)
    set_tests_properties(${target} PROPERTIES PASS_REGULAR_EXPRESSION "${program_PRINTS}")
  endif()
endfunction()

file(GLOB releases RELATIVE "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/[0-9]*")
foreach(release ${releases})
  add_check(symbols_shared symbols "${library}")
  add_check(symbols_static symbols "${static_library}")
  add_check(options options $<TARGET_FILE:set_option>)
  add_check(options_petsc options_petsc $<TARGET_FILE:set_option_petsc>)
  add_check(command command "${MODALITH_COMMAND}")

  # With the release's headers, a program stands for one that was compiled then. With the installed ones, it stands for
  # old source code that is compiled again.
  set(released_headers "${PROJECT_SOURCE_DIR}/${release}/include")
  foreach(origin released installed)
    set(headers "${${origin}_headers}")
    set(variant ${release}_${origin})
    add_library(${variant}_module STATIC "${headers}/modalith.f90")
    set_target_properties(${variant}_module PROPERTIES Fortran_MODULE_DIRECTORY "${PROJECT_BINARY_DIR}/${variant}")
    include(${release}/programs.cmake)
  endforeach()
endforeach()
