! The interface of the free-form packaging of Powell's code, with the bits of the original.
! Compile this file with your program, and link either library.
module bobyqa_module
    use, intrinsic :: iso_c_binding
    use, intrinsic :: iso_fortran_env, only: output_unit
    implicit none
    private
    public :: bobyqa, bobyqa_test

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
        ! The library prints through gfortran's unit 6, but through C's output for other compilers.
        data%prints = iprint > 0
        if (data%prints) flush (output_unit)
        call bobyqa_legacy(int(n, c_int), int(npt, c_int), x, xl, xu, rhobeg, rhoend, int(iprint, c_int), &
                           int(min(maxfun, int(huge(0_c_int))), c_int), c_null_ptr, c_funloc(evaluate), c_loc(data))
    end subroutine

    ! The paper's "points in square" (7.3), with 5 and then 10 points in [-1, 1] by [-1, 1], from a circle.
    subroutine bobyqa_test()
        real(c_double), parameter :: TURN = 8*atan(1.0_c_double)
        real(c_double) :: x(20), xl(20), xu(20)
        integer :: points, n, npt, form, j

        xl = -1
        xu = 1
        do points = 5, 10, 5
            n = 2*points
            do form = 1, 2
                npt = merge(n + 6, 2*n + 1, form == 1)
                write (output_unit, '(/5x, i0, a, i0, a, i0)') points, ' points in the square: N = ', n, ', NPT = ', npt
                do j = 1, points
                    x(2*j - 1) = cos(j*TURN/points)
                    x(2*j) = sin(j*TURN/points)
                end do
                call bobyqa(n, npt, x, xl, xu, 1.0e-1_c_double, 1.0e-6_c_double, 2, 500000, repulsion)
            end do
        end do
    end subroutine

    subroutine repulsion(n, x, f)
        integer, intent(in) :: n
        real(c_double), dimension(:), intent(in) :: x
        real(c_double), intent(out) :: f
        integer :: i, j

        f = 0
        do i = 4, n, 2
            do j = 2, i - 2, 2
                f = f + 1/sqrt(max((x(i - 1) - x(j - 1))**2 + (x(i) - x(j))**2, 1.0e-6_c_double))
            end do
        end do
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
