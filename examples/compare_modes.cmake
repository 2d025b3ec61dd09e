# Runs frame_modes with Krylov-Schur on one rank and with mlms on RANKS. Both must print the same frequencies.
#   MPIEXEC  the launcher    PROGRAM  frame_modes    PLUGIN  libmodalith.so
set(modes 20)
set(shape mode_np${RANKS})

function(solve frequencies ranks)
  execute_process(COMMAND ${MPIEXEC} -n ${ranks} ${PROGRAM} -resolution 4 -eps_nev ${modes} ${ARGN}
                  RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
  string(REGEX MATCHALL "[0-9.]+ Hz" found "${output}")
  list(LENGTH found count)
  if(NOT status EQUAL 0 OR NOT count EQUAL modes)
    message(FATAL_ERROR "${count} frequencies and exit status ${status} with ${ARGN}:\n${output}")
  endif()
  set(${frequencies} "${found}" PARENT_SCOPE)
endfunction()

file(REMOVE ${shape}_1.pvtu)
solve(expected 1 -eps_target 0 -st_type sinvert)
solve(found ${RANKS} -dll_append ${PLUGIN} -eps_type mlms -vtu ${shape} -shapes 1)
if(NOT found STREQUAL expected)
  message(FATAL_ERROR "mlms finds\n${found}\nbut Krylov-Schur\n${expected}")
elseif(NOT EXISTS ${CMAKE_CURRENT_BINARY_DIR}/${shape}_1.pvtu)
  message(FATAL_ERROR "The mode shape was not written")
endif()
