# A plain PETSc program: it is not linked with modalith.
add_executable(frame frame.c assembly.c element.c mesh.c vtu.c)
target_link_libraries(frame PRIVATE modalith_petsc_host modalith_warnings)

if(NOT MODALITH_BUILD_TESTS)
  return()
endif()

# Every solver, on any number of ranks, must print what a direct solve does. The reaction is minus the sum of the loads.
set(answer "displacement: +3\\.0632[0-9] mm.*stress: +31\\.189[0-9] MPa.*reaction: +20000\\.0 N")
set(gamg_options -ksp_norm_type unpreconditioned -pc_type gamg)
set(cgcg_options -dll_append $<TARGET_LINKER_FILE:modalith> -ksp_type cgcg)
set(environment
  OPENBLAS_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)

foreach(solver gamg cgcg)
  foreach(ranks 1 2 3)
    set(name example_frame_${solver}_np${ranks})
    add_test(NAME ${name}
      COMMAND "${MPIEXEC_EXECUTABLE}" -n ${ranks} $<TARGET_FILE:frame>
              -resolution 4 -ksp_rtol 1e-8 -vtu ${name} ${${solver}_options})
    set_tests_properties(${name} PROPERTIES
      PASS_REGULAR_EXPRESSION "${answer}" FAIL_REGULAR_EXPRESSION "PETSC ERROR"
      ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 120)
  endforeach()
endforeach()
