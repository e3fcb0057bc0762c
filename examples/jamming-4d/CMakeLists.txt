cmake_minimum_required(VERSION 3.20)
project(jamming LANGUAGES CXX)

find_package(pdsl REQUIRED)
add_executable(host sweep.cpp)
target_link_libraries(host PRIVATE pdsl::pdsl)
