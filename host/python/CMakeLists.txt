find_package(Python 3.11 COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
if(NOT Python_FOUND)
  message(FATAL_ERROR "The Python package needs Python 3.11 or later with its headers. On Debian or Ubuntu:\n  sudo apt install python3-dev")
endif()
execute_process(COMMAND "${Python_EXECUTABLE}" -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS bindings.cpp)
target_link_libraries(_core PRIVATE pdsl)
pdsl_warnings(_core)

# In the build tree, PYTHONPATH=build/python finds the package.
set(package "${PROJECT_BINARY_DIR}/python/pdsl")
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${package}" INSTALL_RPATH "$ORIGIN/lib")
file(MAKE_DIRECTORY "${package}")
file(GLOB files CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}/pdsl" pdsl/*.py*)
foreach(file IN LISTS files)
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/pdsl/${file}" "${package}/${file}" SYMBOLIC)
endforeach()

# A wheel's package folder is itself an install prefix.
if(SKBUILD)
  install(TARGETS _core DESTINATION .)
  install(FILES _pdslc.py DESTINATION "${SKBUILD_PLATLIB_DIR}")
endif()
