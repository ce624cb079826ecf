# For FetchContent and add_subdirectory. It calls the Makefile, and gives the static libraries as the targets of
# docs/building.md. bobyqa_FORTRAN_DIR holds the Fortran modules' sources.
cmake_minimum_required(VERSION 3.14)
project(bobyqa LANGUAGES C)

find_program(BOBYQA_MAKE NAMES gmake make)
find_program(BOBYQA_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin")
if(NOT BOBYQA_MAKE OR NOT BOBYQA_CARGO)
    message(FATAL_ERROR "Building libbobyqa needs GNU make and Rust's cargo.")
endif()
set(BOBYQA_TARGET_DIR "${CMAKE_CURRENT_BINARY_DIR}/target" CACHE PATH "Where cargo builds libbobyqa")
set(bobyqa_FORTRAN_DIR "${CMAKE_CURRENT_SOURCE_DIR}/fortran-compat" CACHE INTERNAL "")

# make cannot name a file whose path has a space. Then it runs inside that folder, on links to the sources.
set(make_in "${CMAKE_CURRENT_SOURCE_DIR}")
set(make_into "${BOBYQA_TARGET_DIR}")
if(BOBYQA_TARGET_DIR MATCHES " ")
    set(make_in "${BOBYQA_TARGET_DIR}/source")
    set(make_into built)
    file(MAKE_DIRECTORY "${make_in}")
    foreach(part .cargo Cargo.lock Cargo.toml Makefile build.rs fortran-compat include packaging solver src)
        file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${part}" "${make_in}/${part}" SYMBOLIC)
    endforeach()
endif()

get_filename_component(libraries "${make_into}/libraries" ABSOLUTE BASE_DIR "${make_in}")
add_custom_target(bobyqa_libraries ALL
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS "${BOBYQA_MAKE}" libraries
        "CARGO=${BOBYQA_CARGO}" "CC=${CMAKE_C_COMPILER}" "CARGO_TARGET_DIR=${make_into}"
    WORKING_DIRECTORY "${make_in}"
    BYPRODUCTS "${libraries}/libbobyqa.a" "${libraries}/libbobyqa_f77.a"
    VERBATIM)

function(bobyqa_import target file)
    add_library(${target} STATIC IMPORTED GLOBAL)
    add_dependencies(${target} bobyqa_libraries)
    set_target_properties(${target} PROPERTIES
        IMPORTED_LOCATION "${libraries}/${file}"
        INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_SOURCE_DIR}/include"
        INTERFACE_LINK_LIBRARIES "$<IF:$<PLATFORM_ID:Windows>,ws2_32$<SEMICOLON>userenv$<SEMICOLON>ntdll$<SEMICOLON>synchronization,pthread$<SEMICOLON>dl$<SEMICOLON>m>")
endfunction()

bobyqa_import(bobyqa::bobyqa libbobyqa.a)
bobyqa_import(bobyqa::c libbobyqa.a)
bobyqa_import(bobyqa::f77 libbobyqa_f77.a)

include(packaging/bobyqa-targets.cmake)
_bobyqa_demand_cxx17(bobyqa::bobyqa)
_bobyqa_demand_cxx17(bobyqa::f77)
_bobyqa_add_fortran()
