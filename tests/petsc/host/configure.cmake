# Configures modalith for a mock PETSc, and expects a refusal.
#   SOURCE    modalith's sources                              COMPILER  the C compiler
#   FEATURES  the mock's PETSC_USE_ macros, between commas    EXPECTED  part of the message
#   NAME      the folder to write
set(prefix "${CMAKE_CURRENT_BINARY_DIR}/${NAME}")
file(REMOVE_RECURSE "${prefix}")
string(REPLACE "," ";" features "${FEATURES}")
foreach(feature ${features})
  file(APPEND "${prefix}/include/petscconf.h" "#define PETSC_USE_${feature} 1\n")
endforeach()
file(WRITE "${prefix}/lib/pkgconfig/PETSc.pc"
     "prefix=${prefix}\nName: PETSc\nDescription: A mock\nVersion: 3.18.0\nCflags: \"-I${prefix}/include\"\n")

execute_process(
  COMMAND ${CMAKE_COMMAND} -S "${SOURCE}" -B "${prefix}/build" "-DCMAKE_C_COMPILER=${COMPILER}" "-DPETSC_DIR=${prefix}"
  RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
string(REGEX REPLACE "[ \n]+" " " unwrapped "${output}")
if(status EQUAL 0 OR NOT unwrapped MATCHES "${EXPECTED}")
  message(FATAL_ERROR "No refusal with \"${EXPECTED}\" (exit status ${status}):\n${output}")
endif()
