# Joins the C shim and the Rust archive into libmodalith.so (target modalith) and libmodalith.a
# (MODALITH_STATIC_LIBRARY).

# Both libraries export these names alone. The host may have a Rust runtime of its own.
set(exports PetscDLLibraryRegister_modalith Modalith* modalith_* PCCGCG* KSPCGCG* EPSMLMS* PCSymSOR* MatPFEM*)
if(MODALITH_WITH_CXX)
  # The members of the classes in modalith.hpp.
  foreach(class 4Team 6Matrix 6Solver 11Eigensolver 8Operator)
    list(APPEND exports _ZN8modalith${class}* _ZNK8modalith${class}*)
  endforeach()
  set(cxx_runtime stdc++)
endif()

set(parts "${PROJECT_BINARY_DIR}/parts")
find_package(Threads REQUIRED)

# The shim

if(MODALITH_WITH_PETSC)
  file(GLOB shim_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/src/petsc/*.c")
  if(NOT MODALITH_WITH_SLEPC)
    list(FILTER shim_sources EXCLUDE REGEX "/eps_[^/]*$")
  endif()
  set(host modalith_petsc_host)
else()
  set(shim_sources "${parts}/no_shim.c")
  file(CONFIGURE OUTPUT "${shim_sources}" CONTENT "/* CMake links no library without a source file. */\n")
  set(host "$<$<BOOL:${MODALITH_WITH_MPI}>:MPI::MPI_C>")
endif()

add_library(modalith_shim OBJECT ${shim_sources})
set_target_properties(modalith_shim PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(modalith_shim PRIVATE "${PROJECT_SOURCE_DIR}/include")
target_link_libraries(modalith_shim PRIVATE ${host} modalith_warnings)

# The shared library

set(version_script "${parts}/exports.map")
file(CONFIGURE OUTPUT "${version_script}" CONTENT "{ global: @exports@; local: *; };\n" @ONLY)

# Releases keep what earlier ones offered, so programs that were linked with one run with the next.
set(abi_version ${PROJECT_VERSION_MAJOR})

add_library(modalith SHARED $<TARGET_OBJECTS:modalith_shim>)
add_library(modalith::modalith ALIAS modalith)
add_dependencies(modalith modalith_rust)
target_include_directories(modalith PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
target_link_libraries(modalith
  PRIVATE -Wl,--whole-archive "${MODALITH_RUST_ARCHIVE}" -Wl,--no-whole-archive
          ${host} Threads::Threads ${CMAKE_DL_LIBS} ${cxx_runtime} m)
# nodelete: PetscFinalize closes the library while its worker threads and thread-local destructors still exist.
target_link_options(modalith PRIVATE
  "LINKER:--version-script=${version_script}" LINKER:--gc-sections LINKER:--no-undefined LINKER:-z,nodelete)
set_target_properties(modalith PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${abi_version}
  LINK_DEPENDS "${version_script}"
  INSTALL_RPATH_USE_LINK_PATH ON)
modalith_strip_commands(strip_library "$<TARGET_FILE:modalith>")
add_custom_command(TARGET modalith POST_BUILD ${strip_library} VERBATIM)

# The static library. An archive can hide a symbol only within one object, so everything is linked into one, in which
# all but the exports become local and what they do not reach is dropped. Debug information cannot be kept apart from an
# archive, so it stays inside if the build type asks for it.

set(MODALITH_STATIC_LIBRARY "${PROJECT_BINARY_DIR}/libmodalith.a")
list(TRANSFORM exports PREPEND --keep-global-symbol= OUTPUT_VARIABLE keep_exports)
set(strip_archive --strip-debug)
if(with_debug_info)
  set(strip_archive "")
endif()
add_custom_command(OUTPUT "${MODALITH_STATIC_LIBRARY}"
  COMMAND "${CMAKE_LINKER}" -r --force-group-allocation ${strip_archive} -o whole.o
          $<TARGET_OBJECTS:modalith_shim> --whole-archive "${MODALITH_RUST_ARCHIVE}"
  COMMAND "${CMAKE_OBJCOPY}" --wildcard ${keep_exports} --remove-section=.llvmbc --remove-section=.llvmcmd whole.o
  COMMAND "${CMAKE_LINKER}" -r --gc-sections --gc-keep-exported -o modalith.o whole.o
  COMMAND "${CMAKE_COMMAND}" -E rm -f whole.o "${MODALITH_STATIC_LIBRARY}"
  COMMAND "${CMAKE_AR}" rcs "${MODALITH_STATIC_LIBRARY}" modalith.o
  DEPENDS $<TARGET_OBJECTS:modalith_shim> "${MODALITH_RUST_ARCHIVE}" "${version_script}"
  WORKING_DIRECTORY "${parts}"
  COMMENT "Linking static library libmodalith.a"
  COMMAND_EXPAND_LISTS VERBATIM)
add_custom_target(modalith_static ALL DEPENDS "${MODALITH_STATIC_LIBRARY}")
add_dependencies(modalith_static modalith_shim modalith_rust)
