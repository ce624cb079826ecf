! The interface of the free-form packaging of Powell's code, with the bits of the original.
! Compile this file with your program, and link either library.
module bobyqa_module
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: output_unit
    implicit none
    private
    public :: bobyqa

    abstract interface
        subroutine objective(n, x, f)
            import :: c_double
            implicit none
            integer, intent(in) :: n
            real(c_double), dimension(:), intent(in) :: x
            real(c_double), intent(out) :: f
        end subroutine
    end interface

    ! Carries CALFUN through the library as user data, so that calls may nest and run on several threads.
    type :: closure
        procedure(objective), pointer, nopass :: calfun
        logical :: prints
    end type

    interface
        subroutine bobyqa_legacy(n, npt, x, xl, xu, rhobeg, rhoend, iprint, maxfun, w, calfun, data) bind(c)
            import :: c_double, c_funptr, c_int, c_ptr
            implicit none
            integer(c_int), intent(in) :: n, npt, iprint, maxfun
            real(c_double), intent(inout) :: x(*)
            real(c_double), intent(in) :: xl(*), xu(*), rhobeg, rhoend
            type(c_ptr), value :: w, data
            type(c_funptr), value :: calfun
        end subroutine
    end interface

contains

    recursive subroutine bobyqa(n, npt, x, xl, xu, rhobeg, rhoend, iprint, maxfun, calfun)
        integer, intent(in) :: n, npt, iprint, maxfun
        real(c_double), dimension(:), intent(inout) :: x
        real(c_double), dimension(:), intent(in) :: xl, xu
        real(c_double), intent(in) :: rhobeg, rhoend
        procedure(objective) :: calfun
        type(closure), target :: data

        if (min(size(x), size(xl), size(xu)) < n) then
            write (output_unit, '(/4x, a)') 'Return from BOBYQA because X, XL or XU has fewer than N elements.'
            return
        end if
        data%calfun => calfun
        ! The library flushes gfortran's output before it prints, but cannot do so for other compilers.
        data%prints = iprint > 0
        if (data%prints) flush (output_unit)
        call bobyqa_legacy(int(n, c_int), int(npt, c_int), x, xl, xu, rhobeg, rhoend, int(iprint, c_int), &
                           int(min(maxfun, int(huge(0_c_int))), c_int), c_null_ptr, c_funloc(evaluate), c_loc(data))
    end subroutine

    recursive subroutine evaluate(n, x, f, data) bind(c, name='bobyqa_module_evaluate')
        integer(c_int), intent(in) :: n
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(out) :: f
        type(c_ptr), value :: data
        type(closure), pointer :: held

        call c_f_pointer(data, held)
        call held%calfun(int(n), x, f)
        if (held%prints) flush (output_unit)
    end subroutine

end module
