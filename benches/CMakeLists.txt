add_executable(client client/main.c client/measure.c client/model.c client/repeated.c client/statics.c)
if(MODALITH_WITH_SLEPC)
  target_sources(client PRIVATE client/modes.c)
endif()
target_link_libraries(client PRIVATE modalith_petsc_host modalith_warnings)

add_executable(bandwidth bandwidth.c)
target_compile_options(bandwidth PRIVATE -O3)
target_link_libraries(bandwidth PRIVATE MPI::MPI_C modalith_warnings)

add_executable(pfem pfem.c)
target_link_libraries(pfem PRIVATE modalith modalith_petsc_host modalith_warnings)
