# Debug information is several times the size of the code, so the shared library and the command hold none. The
# build types Debug and RelWithDebInfo put it in a file NAME.debug beside each, where debuggers, profilers and valgrind
# find it. Every build type keeps the names of the functions.

string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(with_debug_info OFF)
if(build_type MATCHES "^(DEBUG|RELWITHDEBINFO)$")
  set(with_debug_info ON)
endif()

# Sets `commands` to the COMMAND arguments that take the debug information out of `binary`.
function(modalith_strip_commands commands binary)
  if(with_debug_info)
    set(${commands}
      COMMAND "${CMAKE_OBJCOPY}" --only-keep-debug "${binary}" "${binary}.debug"
      COMMAND "${CMAKE_OBJCOPY}" --strip-debug "--add-gnu-debuglink=${binary}.debug" "${binary}" PARENT_SCOPE)
  else()
    set(${commands} COMMAND "${CMAKE_OBJCOPY}" --strip-debug "${binary}" PARENT_SCOPE)
  endif()
endfunction()

function(modalith_install_debug_info binary folder)
  if(with_debug_info)
    install(FILES "${binary}.debug" DESTINATION "${folder}" COMPONENT debug)
  endif()
endfunction()
