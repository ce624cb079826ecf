# Gives the targets bobyqa::bobyqa and bobyqa::f77, and bobyqa_FORTRAN_DIR, which holds the Fortran modules' sources.
# The targets are the shared libraries, or the static ones if bobyqa_STATIC is true.
get_filename_component(_bobyqa_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(bobyqa_FORTRAN_DIR "${_bobyqa_prefix}/share/bobyqa")

function(_bobyqa_import target file)
    if(TARGET ${target})
        return()
    elseif(bobyqa_STATIC)
        add_library(${target} STATIC IMPORTED)
        set_target_properties(${target} PROPERTIES
            IMPORTED_LOCATION "${_bobyqa_prefix}/lib/${file}.a" INTERFACE_LINK_LIBRARIES "pthread;dl;m")
    else()
        add_library(${target} SHARED IMPORTED)
        set_target_properties(${target} PROPERTIES
            IMPORTED_LOCATION "${_bobyqa_prefix}/lib/${file}.so.1" IMPORTED_SONAME "${file}.so.1")
    endif()
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${_bobyqa_prefix}/include")
endfunction()

_bobyqa_import(bobyqa::bobyqa libbobyqa)
_bobyqa_import(bobyqa::f77 libbobyqa_f77)
unset(_bobyqa_prefix)
