# What is installed, and how other projects find it. Nothing that is installed names its own prefix, so it can be
# moved, unless one of the folders of GNUInstallDirs is given as an absolute path.

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/modalith")

# For projects that take this one in by FetchContent or add_subdirectory. modalithConfig.cmake sets the same.
set(has_mpi OFF)
if(MODALITH_WITH_PETSC OR MODALITH_WITH_MPI)
  set(has_mpi ON)
endif()
set(modalith_WITH_MPI ${has_mpi} CACHE INTERNAL "")
set(modalith_FORTRAN_MODULE "${PROJECT_SOURCE_DIR}/include/modalith.f90" CACHE INTERNAL "")

install(TARGETS modalith EXPORT modalithTargets LIBRARY DESTINATION "${CMAKE_INSTALL_LIBDIR}")
modalith_install_debug_info("$<TARGET_FILE:modalith>" "${CMAKE_INSTALL_LIBDIR}")
install(FILES "${MODALITH_STATIC_LIBRARY}" DESTINATION "${CMAKE_INSTALL_LIBDIR}")
install(DIRECTORY include/ DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
file(GLOB licences "${PROJECT_SOURCE_DIR}/LICENSE*")
install(FILES ${licences} DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(EXPORT modalithTargets NAMESPACE modalith:: DESTINATION "${package_dir}")

include(CMakePackageConfigHelpers)
configure_package_config_file(cmake/modalithConfig.cmake.in "${parts}/modalithConfig.cmake"
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file("${parts}/modalithConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)
install(FILES "${parts}/modalithConfig.cmake" "${parts}/modalithConfigVersion.cmake" DESTINATION "${package_dir}")

if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
  set(pc_prefix "${CMAKE_INSTALL_PREFIX}")
else()
  file(RELATIVE_PATH up "/prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig" /prefix)
  string(REGEX REPLACE "/$" "" pc_prefix "\${pcfiledir}/${up}")
endif()
# An absolute folder replaces what it is appended to.
cmake_path(APPEND pc_libdir "\${prefix}" "${CMAKE_INSTALL_LIBDIR}")
cmake_path(APPEND pc_includedir "\${prefix}" "${CMAKE_INSTALL_INCLUDEDIR}")
# What the static library needs of PETSc, SLEPc and MPI.
string(JOIN " " host_libraries ${SLEPC_LDFLAGS} ${PETSC_LDFLAGS} ${MPI_C_LIBRARIES})
configure_file(cmake/modalith.pc.in "${parts}/modalith.pc" @ONLY)
install(FILES "${parts}/modalith.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(is_top_level)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_STRIP_FILES ON)
  include(CPack)
endif()
