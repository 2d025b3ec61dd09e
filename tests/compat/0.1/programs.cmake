# The programs of release 0.1. Those without PRINTS check their own results.
set(here "${CMAKE_CURRENT_LIST_DIR}")
set(examples "${here}/examples")

add_program(declarations LIBRARIES modalith_petsc_host
  SOURCES "${here}/declarations.c" "${here}/declarations.cpp" "${here}/declarations_petsc.c")
add_program(calls SOURCES "${here}/calls.f90" LIBRARIES ${variant}_module)

add_program(springs_c SOURCES "${examples}/api/springs.c")
add_program(membrane_cpp SOURCES "${examples}/api/membrane.cpp")
add_program(springs_fortran SOURCES "${examples}/api/springs.f90" LIBRARIES ${variant}_module)

add_program(dome SOURCES "${examples}/dome.c" "${examples}/beam.c" LIBRARIES modalith_petsc_host
  ARGUMENTS -blocks_view ::ascii_info
  PRINTS "symmetry: D16.*nonzeros=.*iterations: 1[^0-9].*largest sag: 10\\.3122[0-9] mm")
add_program(poisson SOURCES "${examples}/poisson.c" LIBRARIES modalith_petsc_host
  ARGUMENTS -degree 7 PRINTS "L2 error: [0-9.]+e-(08|09|1[0-9])")

# These two include none of modalith's headers, and load the library as a plugin.
if(origin STREQUAL released)
  add_library(${release}_frame_model STATIC
    "${examples}/assembly.c" "${examples}/element.c" "${examples}/mesh.c" "${examples}/vtu.c")
  target_link_libraries(${release}_frame_model PUBLIC modalith_petsc_host)
  set(with_plugin -resolution 4 -dll_append $<TARGET_FILE_DIR:modalith::modalith>/libmodalith.so)

  add_program(frame SOURCES "${examples}/frame.c" LIBRARIES ${release}_frame_model
    ARGUMENTS ${with_plugin} -ksp_type cgcg -ksp_rtol 1e-8
    PRINTS "displacement: +3\\.0632[0-9] mm.*stress: +31\\.189[0-9] MPa.*reaction: +20000\\.0 N")
  if(MODALITH_WITH_SLEPC)
    add_program(frame_modes SOURCES "${examples}/frame_modes.c" LIBRARIES ${release}_frame_model
      ARGUMENTS ${with_plugin} -eps_type mlms -eps_nev 3
      PRINTS " 37\\.0653[0-9] Hz.* 63\\.2389[0-9] Hz.* 69\\.6438[0-9] Hz")
  endif()
endif()

# A program for deal.II takes minutes to compile, so the one function of its header is only looked for.
if(origin STREQUAL installed)
  add_run(${release}_dealii grep --fixed-strings
    "bool attach_rigid_motions(dealii::PETScWrappers::MatrixBase &matrix, const dealii::DoFHandler<dim> &dofs,"
    "${headers}/modalith_dealii.h")
endif()
