# Loads a plugin into host.c's program. Both must end in good order, whether the plugin accepts or refuses.
#   LAUNCH    the command, with | between its words    PLUGIN  libmodalith.so
#   EXPECTED  the refusal, as a regular expression; empty if there must be none
string(REPLACE "|" ";" launch "${LAUNCH}")
execute_process(COMMAND ${launch} ${PLUGIN} RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE errors)

set(outcome refused)
if(EXPECTED STREQUAL "")
  set(outcome loaded)
endif()
if(NOT status EQUAL 0 OR NOT output MATCHES "${outcome}" OR NOT "${output}${errors}" MATCHES "${EXPECTED}")
  message(FATAL_ERROR "Expected: ${outcome} ${EXPECTED}\nExit status ${status}:\n${output}${errors}")
endif()
