# Myria::myria    the shared library
# Myria::static   the static one; if that was built with MPI, link MPI::MPI_C after it
# Myria::fortran  the module `myria` over the shared library, if the project has Fortran
if(TARGET Myria::myria)
    return()
endif()
get_filename_component(_myria_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

add_library(Myria::myria SHARED IMPORTED)
set_target_properties(Myria::myria PROPERTIES
    IMPORTED_LOCATION "${_myria_prefix}/lib/libmyria${CMAKE_SHARED_LIBRARY_SUFFIX}"
    INTERFACE_INCLUDE_DIRECTORIES "${_myria_prefix}/include")

add_library(Myria::static STATIC IMPORTED)
set_target_properties(Myria::static PROPERTIES
    IMPORTED_LOCATION "${_myria_prefix}/lib/libmyria.a"
    INTERFACE_INCLUDE_DIRECTORIES "${_myria_prefix}/include"
    INTERFACE_LINK_LIBRARIES "pthread;${CMAKE_DL_LIBS};m")

# A compiled module suits only the compiler that made it, so the project compiles its own.
get_property(_myria_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if("Fortran" IN_LIST _myria_languages AND NOT TARGET myria_fortran)
    add_library(myria_fortran STATIC EXCLUDE_FROM_ALL "${_myria_prefix}/include/myria.f90")
    set_target_properties(myria_fortran PROPERTIES
        Fortran_MODULE_DIRECTORY "${CMAKE_BINARY_DIR}/myria_modules"
        POSITION_INDEPENDENT_CODE ON)
    target_include_directories(myria_fortran PUBLIC "${CMAKE_BINARY_DIR}/myria_modules")
    target_link_libraries(myria_fortran PUBLIC Myria::myria)
    add_library(Myria::fortran ALIAS myria_fortran)
endif()
