# SLEPc's own EPS tutorials, compiled unchanged where they are and not linked to modalith.
set(tutorials src/eps/tutorials)
file(GLOB debian_examples /usr/share/slepc/*/share/slepc/examples)
find_path(MODALITH_SLEPC_TUTORIALS ex13.c
  HINTS ${SLEPC_DIR} ${PETSC_DIR}
  PATHS ${debian_examples}
  PATH_SUFFIXES ${tutorials} share/slepc/examples/${tutorials}
  NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH NO_SYSTEM_ENVIRONMENT_PATH NO_CMAKE_SYSTEM_PATH
  DOC "The directory of SLEPc's EPS tutorials, of the SLEPc version in use")

if(NOT MODALITH_SLEPC_TUTORIALS)
  set(why "SLEPc's EPS tutorials were not found: set MODALITH_SLEPC_TUTORIALS")
  message(STATUS "${why}")
  add_test(NAME petsc.slepc_tutorials COMMAND ${CMAKE_COMMAND} -E echo "${why}")
  set_tests_properties(petsc.slepc_tutorials PROPERTIES
    LABELS petsc SKIP_REGULAR_EXPRESSION "not found")
  return()
endif()

foreach(example ex1 ex2 ex13)
  add_executable(slepc_tutorial_${example} ${MODALITH_SLEPC_TUTORIALS}/${example}.c)
  target_link_libraries(slepc_tutorial_${example} PRIVATE modalith_petsc_host)
endforeach()

add_executable(compare_laplacian compare_laplacian.c)
target_link_libraries(compare_laplacian PRIVATE m modalith_warnings)

# add_slepc_tutorial_test(<example> <its options> <the true spectrum, as compare_laplacian takes it>)
function(add_slepc_tutorial_test example options spectrum)
  foreach(ranks 1 2 3)
    set(test petsc.slepc_tutorials.${example}.np${ranks})
    string(JOIN "|" launch ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                ${MPIEXEC_PREFLAGS} $<TARGET_FILE:slepc_tutorial_${example}>)
    add_test(NAME ${test}
             COMMAND ${CMAKE_COMMAND} "-DLAUNCH=${launch}" "-DOPTIONS=${options}"
                     "-DSPECTRUM=${spectrum}" -DNAME=${example}.np${ranks}
                     -DPLUGIN=$<TARGET_FILE:modalith> -DCOMPARE=$<TARGET_FILE:compare_laplacian>
                     -P ${CMAKE_CURRENT_SOURCE_DIR}/run_tutorial.cmake)
    set_tests_properties(${test} PROPERTIES
      ENVIRONMENT "${mpi_test_environment}"
      LABELS petsc
      PROCESSORS ${ranks}
      TIMEOUT 120)
  endforeach()
endfunction()

add_slepc_tutorial_test(ex1 "-n 400 -eps_nev 10" "10 1 400")
add_slepc_tutorial_test(ex2 "-n 40 -m 30 -eps_nev 25" "25 1 40 30")
# The second and third values are the double eigenvalue 0.09963.
add_slepc_tutorial_test(ex13 "-eps_nev 4" "4 0.25 10 10")

# -help lists every option, in this order.
string(JOIN ".*-eps_mlms_" help "EPS MLMS options" max_frequency frequency_error refine sturm_check
            drop_decoupled cutoff_ratio levels leaf_size min_modes max_modes memory_limit threads)
add_test(NAME petsc.slepc_tutorials.help
         COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 1 ${MPIEXEC_PREFLAGS}
                 $<TARGET_FILE:slepc_tutorial_ex1> -dll_append $<TARGET_FILE:modalith>
                 -eps_type mlms -help)
set_tests_properties(petsc.slepc_tutorials.help PROPERTIES
  ENVIRONMENT "${mpi_test_environment}"
  PASS_REGULAR_EXPRESSION "${help}"
  FAIL_REGULAR_EXPRESSION "PETSC ERROR"
  LABELS petsc
  TIMEOUT 120)
