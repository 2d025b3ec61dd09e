# Tests of the PETSc plugin through PETSc's own interface. See README.md.
set(CMAKE_C_EXTENSIONS ON) # POSIX: popen, dup2, strncasecmp

if(NOT MPIEXEC_NUMPROC_FLAG)
  set(MPIEXEC_NUMPROC_FLAG -n)
endif()

# Lets Open MPI 4 and 5 run more ranks than there are cores, also as root in a container.
set(mpi_test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    PRTE_MCA_hwloc_default_binding_policy=none
    OPENBLAS_NUM_THREADS=1)

# modalith_add_petsc_test(<name> <source> <library> [MAY_LEAK])
# Builds one program, and adds the tests petsc.<name>.np1, np2 and np3. Unless MAY_LEAK is given,
# a test also fails if PETSc's malloc tracing finds a block unfreed at the end.
function(modalith_add_petsc_test name source library)
  cmake_parse_arguments(PARSE_ARGV 3 arg "MAY_LEAK" "" "")
  string(REPLACE "." "_" program "test_${name}")
  add_executable(${program} ${source})
  target_link_libraries(${program} PRIVATE ${library} modalith_warnings)
  set(tracing -malloc_dump)
  if(arg_MAY_LEAK)
    set(tracing "")
  endif()
  foreach(ranks 1 2 3)
    add_test(NAME petsc.${name}.np${ranks}
             COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS}
                     $<TARGET_FILE:${program}> ${tracing})
    set_tests_properties(petsc.${name}.np${ranks} PROPERTIES
      ENVIRONMENT "${mpi_test_environment}"
      FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes"
      LABELS petsc
      PROCESSORS ${ranks}
      SKIP_RETURN_CODE 77
      TIMEOUT 180)
  endforeach()
endfunction()

add_library(modalith_test_support STATIC
  support/algebra.c
  support/capture.c
  support/disguises.c
  support/elements.c
  support/harness.c
  support/heap.c
  support/models.c
  support/readers.c
  support/solves.c
  support/ties.c
  support/triplets.c)
target_include_directories(modalith_test_support PUBLIC support)
target_link_libraries(modalith_test_support
  PUBLIC modalith modalith_petsc_host
  PRIVATE modalith_warnings)

foreach(name models readers)
  modalith_add_petsc_test(support.${name} support/test_${name}.c modalith_test_support)
endforeach()

add_library(modalith_test_cgcg STATIC cgcg/solving.c)
target_link_libraries(modalith_test_cgcg PUBLIC modalith_test_support PRIVATE modalith_warnings)

foreach(name coarse_space failures inputs iteration methods multipliers preconditioner public_matrices
             resources reuse selection supports)
  modalith_add_petsc_test(cgcg.${name} cgcg/test_${name}.c modalith_test_cgcg)
endforeach()
modalith_add_petsc_test(cgcg.errors cgcg/test_errors.c modalith_test_cgcg MAY_LEAK)

add_subdirectory(callers)
add_subdirectory(direct)
add_subdirectory(host)
add_subdirectory(pfem)
add_subdirectory(runtime)
add_subdirectory(symsor)
add_subdirectory(tutorials)

if(MODALITH_WITH_SLEPC)
  add_subdirectory(mlms)
  add_subdirectory(slepc_tutorials)
endif()
