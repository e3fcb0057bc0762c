# What `cmake --install` puts under a prefix. Generated code needs no headers: its preludes are inside the library.
include(CMakePackageConfigHelpers)
install(TARGETS pdsl pdslc EXPORT pdsl-targets RUNTIME DESTINATION bin LIBRARY DESTINATION lib)
install(DIRECTORY host/include/pdsl DESTINATION include)
install(DIRECTORY editors/ DESTINATION share/pdsl/editors)
install(EXPORT pdsl-targets NAMESPACE pdsl:: DESTINATION lib/cmake/pdsl)
write_basic_package_version_file(pdsl-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/pdsl-config.cmake "${PROJECT_BINARY_DIR}/pdsl-config-version.cmake" DESTINATION lib/cmake/pdsl)

# CMake would leave room for the install's search path with empty entries, which the loader takes for the current folder.
set_target_properties(pdsl pdslc pdsl-emulator pdsl-cuda-emulated pdsl-hip-emulated
                      PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)

# The build tree is a package too.
export(EXPORT pdsl-targets NAMESPACE pdsl:: FILE pdsl-targets.cmake)
configure_file(cmake/pdsl-config.cmake pdsl-config.cmake COPYONLY)
