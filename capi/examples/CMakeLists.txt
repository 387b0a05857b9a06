cmake_minimum_required(VERSION 3.18)
project(solvers C Fortran)

find_package(MPI REQUIRED)
find_package(Myria REQUIRED)

add_executable(heat heat.c)
target_link_libraries(heat Myria::static MPI::MPI_C)

add_executable(wave wave.f90)
target_link_libraries(wave Myria::fortran MPI::MPI_Fortran)
