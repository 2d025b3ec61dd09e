# Builds and installs bin/modalith. It holds the solvers itself, and so runs without PETSc, MPI or the library.

set(command "${PROJECT_BINARY_DIR}/bin/modalith")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

# Where `modalith doctor` looks for the plugin. It knows the usual place by itself.
if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
  set(library_folder "${CMAKE_INSTALL_LIBDIR}")
else()
  file(RELATIVE_PATH library_folder "${CMAKE_INSTALL_FULL_BINDIR}" "${CMAKE_INSTALL_FULL_LIBDIR}")
endif()
set(command_environment "")
if(NOT library_folder STREQUAL "../lib")
  set(command_environment "MODALITH_LIBRARY_FOLDER=${library_folder}")
endif()

if(MODALITH_PREBUILT_COMMAND)
  set(built "${MODALITH_PREBUILT_COMMAND}")
  set(link_command "")
else()
  # With the archive's environment and options, cargo finds the crate compiled, and only links.
  set(built "${MODALITH_CARGO_TARGET_DIR}/release/modalith")
  set(link_command COMMAND ${in_cargo_environment} ${command_environment} "MODALITH_LINKER=${CMAKE_C_COMPILER}"
      "${CARGO_EXECUTABLE}" rustc --bin modalith ${cargo_options} -- -C "linker=${PROJECT_SOURCE_DIR}/cmake/link-command")
endif()

modalith_strip_commands(strip_command "${command}")
add_custom_target(modalith_command ALL
  ${link_command}
  COMMAND "${CMAKE_COMMAND}" -E copy "${built}" "${command}"
  ${strip_command}
  BYPRODUCTS "${command}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Linking the command"
  USES_TERMINAL VERBATIM)
add_dependencies(modalith_command modalith_rust)

install(PROGRAMS "${command}" DESTINATION "${CMAKE_INSTALL_BINDIR}")
modalith_install_debug_info("${command}" "${CMAKE_INSTALL_BINDIR}")
