add_library(modalith_test_mlms STATIC modes.c spectrum.c)
target_link_libraries(modalith_test_mlms PUBLIC modalith_test_support PRIVATE modalith_warnings)

foreach(name approximation convergence inputs multipliers public_matrices reporting selection structures sturm)
  modalith_add_petsc_test(mlms.${name} test_${name}.c modalith_test_mlms)
endforeach()
modalith_add_petsc_test(mlms.errors test_errors.c modalith_test_mlms MAY_LEAK)
modalith_add_petsc_test(mlms.objects test_objects.c modalith_test_mlms)
modalith_add_petsc_test(mlms.operators test_operators.c modalith_test_mlms MAY_LEAK)
