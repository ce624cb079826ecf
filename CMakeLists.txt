# For FetchContent and add_subdirectory. It calls the Makefile, and gives the static libraries as the targets
# bobyqa::bobyqa and bobyqa::f77. bobyqa_FORTRAN_DIR holds the Fortran modules' sources.
cmake_minimum_required(VERSION 3.14)
project(bobyqa LANGUAGES C)

find_program(BOBYQA_MAKE NAMES gmake make)
find_program(BOBYQA_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT BOBYQA_MAKE OR NOT BOBYQA_CARGO)
    message(FATAL_ERROR "Building libbobyqa needs GNU make and Rust's cargo.")
endif()
set(BOBYQA_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/target" CACHE PATH "Where cargo builds libbobyqa")
set(bobyqa_FORTRAN_DIR "${CMAKE_CURRENT_SOURCE_DIR}/fortran-compat" CACHE INTERNAL "")

set(libraries "${BOBYQA_TARGET_DIR}/libraries")
add_custom_target(bobyqa_libraries ALL
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS "${BOBYQA_MAKE}" libraries
        "CARGO=${BOBYQA_CARGO}" "CC=${CMAKE_C_COMPILER}" "CARGO_TARGET_DIR=${BOBYQA_TARGET_DIR}"
    WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
    BYPRODUCTS "${libraries}/libbobyqa.a" "${libraries}/libbobyqa_f77.a"
    VERBATIM)

function(bobyqa_import target file)
    add_library(${target} STATIC IMPORTED GLOBAL)
    add_dependencies(${target} bobyqa_libraries)
    set_target_properties(${target} PROPERTIES
        IMPORTED_LOCATION "${libraries}/${file}"
        INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_SOURCE_DIR}/include"
        INTERFACE_LINK_LIBRARIES "$<IF:$<PLATFORM_ID:Windows>,ws2_32$<SEMICOLON>userenv$<SEMICOLON>ntdll$<SEMICOLON>synchronization,pthread$<SEMICOLON>dl$<SEMICOLON>m>")
    if(CMAKE_CXX_COMPILE_FEATURES)
        set_target_properties(${target} PROPERTIES INTERFACE_COMPILE_FEATURES cxx_std_17)
    endif()
endfunction()

bobyqa_import(bobyqa::bobyqa libbobyqa.a)
bobyqa_import(bobyqa::f77 libbobyqa_f77.a)
