# Plain PETSc and SLEPc programs: they are not linked with modalith.
add_library(frame_model STATIC assembly.c element.c mesh.c vtu.c)
target_link_libraries(frame_model PUBLIC modalith_petsc_host modalith_warnings)

add_executable(frame frame.c)
target_link_libraries(frame PRIVATE frame_model)
if(MODALITH_WITH_SLEPC)
  add_executable(frame_modes frame_modes.c)
  target_link_libraries(frame_modes PRIVATE frame_model)
endif()

# This one is linked, since it asks the solver for the group and the blocks.
add_executable(dome beam.c dome.c)
target_link_libraries(dome PRIVATE modalith modalith_petsc_host modalith_warnings)

# So is this one, which defines a matrix of type pfem.
add_executable(poisson poisson.c)
target_link_libraries(poisson PRIVATE modalith modalith_petsc_host modalith_warnings)

# scripts/demo gives Krylov-Schur this factorisation if PETSc has it.
set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
check_symbol_exists(PETSC_HAVE_MUMPS petscconf.h MODALITH_PETSC_HAVE_MUMPS)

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

# The dome's sag is that of PETSc's LU, which the first test confirms.
set(sag "largest sag: 10\\.3122[0-9] mm")
add_test(NAME example_dome_lu COMMAND "${MPIEXEC_EXECUTABLE}" -n 1 $<TARGET_FILE:dome> -ksp_type preonly -pc_type lu)
set_tests_properties(example_dome_lu PROPERTIES PASS_REGULAR_EXPRESSION "${sag}" ENVIRONMENT "${environment}" TIMEOUT 120)
foreach(ranks 1 2 3)
  set(name example_dome_np${ranks})
  add_test(NAME ${name} COMMAND "${MPIEXEC_EXECUTABLE}" -n ${ranks} $<TARGET_FILE:dome> -blocks_view ::ascii_info)
  set_tests_properties(${name} PROPERTIES
    PASS_REGULAR_EXPRESSION "symmetry: D16.*nonzeros=.*iterations: 1[^0-9].*${sag}" FAIL_REGULAR_EXPRESSION "PETSC ERROR"
    ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 120)
endforeach()

# The error against the manufactured solution is below 1e-7.
foreach(ranks 1 2 3)
  set(name example_poisson_np${ranks})
  add_test(NAME ${name} COMMAND "${MPIEXEC_EXECUTABLE}" -n ${ranks} $<TARGET_FILE:poisson> -degree 7 -vtu ${name}.vtu)
  set_tests_properties(${name} PROPERTIES
    PASS_REGULAR_EXPRESSION "L2 error: [0-9.]+e-(08|09|1[0-9])" FAIL_REGULAR_EXPRESSION "PETSC ERROR"
    ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 120)
endforeach()

if(MODALITH_WITH_SLEPC)
  foreach(ranks 1 2 3)
    set(name example_frame_modes_np${ranks})
    add_test(NAME ${name}
      COMMAND "${CMAKE_COMMAND}" "-DMPIEXEC=${MPIEXEC_EXECUTABLE}" -DRANKS=${ranks}
              -DPROGRAM=$<TARGET_FILE:frame_modes> -DPLUGIN=$<TARGET_LINKER_FILE:modalith>
              -P "${CMAKE_CURRENT_SOURCE_DIR}/compare_modes.cmake")
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" PROCESSORS ${ranks} TIMEOUT 120)
  endforeach()
endif()
