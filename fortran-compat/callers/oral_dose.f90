! Fits the concentration of a drug in the blood after one dose, with residuals, constraints and error bars.
! The data are the first subject's in the theophylline study of Boeckmann, Sheiner and Beal (1994).
module patients
    use, intrinsic :: iso_fortran_env, only: real64
    use bobyqa_modern, only: bobyqa_model
    implicit none

    type, extends(bobyqa_model) :: patient
        real(real64), allocatable :: hours(:), measured(:)
        ! What an evaluation changes is kept for each worker.
        integer, allocatable :: calls(:)
    contains
        procedure :: evaluate
    end type

contains

    ! x is the amount, and the rates of elimination and of absorption. The residuals come first in `values`, and then
    ! the nonlinear constraints.
    recursive subroutine evaluate(self, x, values, worker)
        class(patient), intent(inout) :: self
        real(real64), intent(in) :: x(:)
        real(real64), intent(out) :: values(:)
        integer, intent(in) :: worker
        integer :: m

        m = size(self%hours)
        values(:m) = x(1)*(exp(-x(2)*self%hours) - exp(-x(3)*self%hours)) - self%measured
        values(m + 1) = log(x(3)/x(2))/(x(3) - x(2)) ! the hour of the peak
        self%calls(worker) = self%calls(worker) + 1
    end subroutine

end module

program oral_dose
    use patients
    use bobyqa_modern
    implicit none
    integer, parameter :: n = 3, m = 10, workers = 2
    character(len=*), parameter :: names(n) = ['amount     ', 'elimination', 'absorption ']
    type(patient) :: first
    type(bobyqa_constraints) :: limits
    type(bobyqa_solver) :: solver
    type(bobyqa_result) :: result
    real(real64) :: x(n), residuals(m), jacobian(m, n), errors(n), correlation(n, n)
    integer :: marks(n), i

    first%hours = [0.25d0, 0.57d0, 1.12d0, 2.02d0, 3.82d0, 5.10d0, 7.03d0, 9.05d0, 12.12d0, 24.37d0]
    first%measured = [2.84d0, 6.57d0, 10.50d0, 9.66d0, 8.58d0, 8.36d0, 7.47d0, 6.89d0, 5.94d0, 3.28d0]
    allocate (first%calls(workers), source=0)

    limits%upper = [1.8d0]
    ! A row for each constraint: absorption is faster than elimination, but not a hundred times.
    allocate (limits%matrix(2, n))
    limits%matrix(1, :) = [0, -1, 1]
    limits%matrix(2, :) = [0, 100, -1]
    limits%linear_lower = [0.1d0, 0d0]

    call bobyqa_create(solver, [5d0, 0.2d0, 1d0], lower=[0d0, 1d-3, 0d0], residuals=m, constraints=limits, workers=workers)
    call bobyqa_run(solver, first)
    call bobyqa_get_result(solver, x, result)
    call bobyqa_get_details(solver, residuals=residuals, jacobian=jacobian, standard_errors=errors, marks=marks, &
                            correlation=correlation, constraints=limits)
    call bobyqa_destroy(solver)

    print '(a, i0, a)', trim(result%message)//' after ', sum(first%calls), ' evaluations'
    if (result%status /= BOBYQA_CONVERGED) stop 1
    do i = 1, n
        if (marks(i) == BOBYQA_DETERMINED) print '(a, f7.3, a, f5.3)', names(i), x(i), ' +- ', errors(i)
    end do
    print '(a, f5.2)', 'correlation of the rates ', correlation(2, 3)
    print '(a, f5.2, a, f4.2)', 'last residual ', residuals(m), ', and its slope in the amount ', jacobian(m, 1)
    ! The peak is on its limit, which ties the rates together. Moving it by d would change F by about -multiplier * d.
    print '(a, f4.2, a, f3.1)', 'peak at ', limits%values(1), ' hours, with multiplier ', limits%multipliers(1)
end program
