# The targets that are built on the library: for the installed package and for add_subdirectory alike.

# A project without C++ knows no features of it.
function(_bobyqa_demand_cxx17 target)
    if(CMAKE_CXX_COMPILE_FEATURES)
        set_property(TARGET ${target} PROPERTY INTERFACE_COMPILE_FEATURES cxx_std_17)
    endif()
endfunction()

# A compiled module serves only the compiler that made it, so bobyqa::fortran is built within the project.
function(_bobyqa_add_fortran)
    if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET bobyqa::fortran)
        add_library(bobyqa_fortran_modules STATIC EXCLUDE_FROM_ALL
            "${bobyqa_FORTRAN_DIR}/bobyqa_modern.f90" "${bobyqa_FORTRAN_DIR}/bobyqa_module.f90")
        set(modules "${CMAKE_CURRENT_BINARY_DIR}/bobyqa_modules")
        set_target_properties(bobyqa_fortran_modules PROPERTIES
            Fortran_FORMAT FREE Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
        target_include_directories(bobyqa_fortran_modules INTERFACE "${modules}")
        target_link_libraries(bobyqa_fortran_modules PUBLIC bobyqa::c)
        add_library(bobyqa::fortran ALIAS bobyqa_fortran_modules)
    endif()
endfunction()
