# Runs one tutorial with mlms loaded by -dll_append, and compares its eigenvalues with the true ones.
#   LAUNCH    the command, with | between its words    OPTIONS  the tutorial's own options
#   PLUGIN    libmodalith.so                           COMPARE  compare_laplacian
#   SPECTRUM  the latter's arguments after the file    NAME     a stem for the file written
string(REPLACE "|" ";" launch "${LAUNCH}")
separate_arguments(options UNIX_COMMAND "${OPTIONS}")
separate_arguments(spectrum UNIX_COMMAND "${SPECTRUM}")

file(REMOVE ${NAME}.m)
execute_process(
  COMMAND ${launch} ${options} -dll_append ${PLUGIN} -eps_type mlms -eps_converged_reason
          -eps_view_values ascii:${NAME}.m:ascii_matlab
  RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
if(NOT status EQUAL 0 OR NOT output MATCHES "CONVERGED_TOL" OR NOT output MATCHES "method: mlms")
  message(FATAL_ERROR "mlms did not converge (exit status ${status}):\n${output}")
endif()
execute_process(COMMAND ${COMPARE} ${NAME}.m ${spectrum} RESULT_VARIABLE status)
if(NOT status EQUAL 0)
  message(FATAL_ERROR "The eigenvalues are not the true ones:\n${output}")
endif()
