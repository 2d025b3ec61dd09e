# The plugin refuses a PETSc that it does not fit: when it is configured, and when it is loaded.

# add_configure_test(<name> <the mock's PETSC_USE_ macros> <part of the refusal>)
function(add_configure_test name features message)
  add_test(NAME petsc.host.configure_${name}
           COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DCOMPILER=${CMAKE_C_COMPILER} -DNAME=${name}
                   -DFEATURES=${features} "-DEXPECTED=${message}" -P ${CMAKE_CURRENT_SOURCE_DIR}/configure.cmake)
  set_tests_properties(petsc.host.configure_${name} PROPERTIES LABELS petsc TIMEOUT 120)
endfunction()

add_configure_test(complex COMPLEX,REAL_DOUBLE "has complex scalars")
add_configure_test(single REAL_SINGLE "not in double precision")
add_configure_test(quadruple REAL___FLOAT128 "not in double precision")

add_executable(petsc_host host.c)
target_link_libraries(petsc_host PRIVATE modalith_petsc_host modalith_warnings ${CMAKE_DL_LIBS})
set_target_properties(petsc_host PROPERTIES ENABLE_EXPORTS ON)

# add_load_test(<name> <program> <plugin> <the program's disguise> <the refusal, as a regular expression, or "">)
function(add_load_test name program plugin disguise expected)
  string(JOIN "|" launch ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 2 ${MPIEXEC_PREFLAGS} ${program} ${disguise})
  add_test(NAME petsc.host.${name}
           COMMAND ${CMAKE_COMMAND} "-DLAUNCH=${launch}" -DPLUGIN=${plugin} "-DEXPECTED=${expected}"
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/load.cmake)
  set_tests_properties(petsc.host.${name} PROPERTIES
    ENVIRONMENT "${mpi_test_environment}"
    LABELS petsc
    PROCESSORS 2
    TIMEOUT 120)
endfunction()

set(program $<TARGET_FILE:petsc_host>)
set(plugin $<TARGET_FILE:modalith>)
set(refusal "built for ${MODALITH_PETSC_KIND} and real double-precision scalars, but this program uses")
add_load_test(own ${program} ${plugin} none "")
add_load_test(other_patch ${program} ${plugin} patch "")
add_load_test(other_version ${program} ${plugin} version "${refusal} PETSc 3.99 ")
add_load_test(other_indices ${program} ${plugin} indices "${refusal} PETSc [0-9.]+ with (32|64)-bit")
add_load_test(complex ${program} ${plugin} complex "${refusal} .* complex scalars")
add_load_test(single ${program} ${plugin} single "${refusal} .* single-precision scalars")
add_load_test(uninitialised ${program} ${plugin} uninitialised "built for ${MODALITH_PETSC_KIND} .* not initialised")

# With a build for a really different PETSc, each plugin goes into the other's program.
set(MODALITH_FOREIGN_BUILD "" CACHE PATH "A build folder of modalith, with its tests, for another PETSc")
if(MODALITH_FOREIGN_BUILD)
  load_cache("${MODALITH_FOREIGN_BUILD}" READ_WITH_PREFIX foreign_ MODALITH_PETSC_KIND)
  set(foreign "${foreign_MODALITH_PETSC_KIND}")
  if(foreign AND NOT foreign STREQUAL MODALITH_PETSC_KIND)
    add_load_test(foreign_plugin ${program} "${MODALITH_FOREIGN_BUILD}/libmodalith.so" none
                  "built for ${foreign} .* uses ${MODALITH_PETSC_KIND}")
    add_load_test(foreign_program "${MODALITH_FOREIGN_BUILD}/tests/petsc/host/petsc_host" ${plugin} none
                  "${refusal} ${foreign}")
  endif()
endif()
