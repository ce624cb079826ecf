! Both Fortran modules. The first line that it prints is compared with the bits that square.f gets.
module objectives
    use, intrinsic :: iso_fortran_env, only: real64
    use bobyqa_modern, only: bobyqa_model
    implicit none
    integer :: calls = 0

    type, extends(bobyqa_model) :: shifted_valley
        real(real64) :: shift
        integer :: calls(3) = 0
        logical :: is_busy(3) = .false.
    contains
        procedure :: evaluate
    end type
contains
    recursive subroutine evaluate(self, x, values, worker)
        class(shifted_valley), intent(inout) :: self
        real(real64), intent(in) :: x(:)
        real(real64), intent(out) :: values(:)
        integer, intent(in) :: worker

        call check(.not. self%is_busy(worker), 'a worker of its own')
        self%is_busy(worker) = .true.
        self%calls(worker) = self%calls(worker) + 1
        values(1) = valley(x - self%shift)
        self%is_busy(worker) = .false.
    end subroutine

    subroutine square(n, x, f)
        integer, intent(in) :: n
        real(real64), dimension(:), intent(in) :: x
        real(real64), intent(out) :: f
        integer :: i, j

        calls = calls + 1
        f = 0
        do i = 4, n, 2
            do j = 2, i - 2, 2
                f = f + 1/sqrt(max((x(i - 1) - x(j - 1))**2 + (x(i) - x(j))**2, 1.0d-6))
            end do
        end do
    end subroutine

    recursive function valley(x) result(f)
        real(real64), intent(in) :: x(:)
        real(real64) :: f

        f = 100*(x(2) - x(1)**2)**2 + (1 - x(1))**2
    end function

    subroutine line(p, r)
        real(real64), intent(in) :: p(:)
        real(real64), intent(out) :: r(:)

        r = p(1) + p(2)*[0d0, 1d0, 2d0, 3d0] - [1.1d0, 2.9d0, 5.1d0, 6.9d0]
    end subroutine

    subroutine in_a_disc(x, values)
        real(real64), intent(in) :: x(:)
        real(real64), intent(out) :: values(:)

        values = [sum(x), sum(x**2)]
    end subroutine

    function at_ten(evaluations, x, f, radius) result(should_stop)
        integer, intent(in) :: evaluations
        real(real64), intent(in) :: x(:), f, radius
        logical :: should_stop

        call check(size(x) == 2 .and. abs(f - valley(x)) <= 0 .and. radius > 0, 'progress')
        should_stop = evaluations == 10
    end function

    recursive subroutine check(holds, what)
        logical, intent(in) :: holds
        character(len=*), intent(in) :: what

        if (.not. holds) then
            print *, 'failed: ', what
            stop 1
        end if
    end subroutine
end module

program modules
    use objectives
    use bobyqa_module
    use bobyqa_modern
    implicit none
    real(real64), parameter :: start(2) = [-1.2d0, 1d0]
    real(real64) :: table(2, 10), f, x(2), y(2), g(2), h(2, 2), r(4), jacobian(4, 2)
    real(real64), save :: shift = 2
    type(bobyqa_result) :: result, again
    type(bobyqa_solver) :: solver
    type(bobyqa_constraints) :: limits
    type(shifted_valley) :: model
    type(bobyqa_list) :: lists(3)
    type(bobyqa_minimum), allocatable :: minima(:)
    integer :: i, ticket, status, marks(2)

    table(1, :) = [(real(mod(7*i*i + 3*i, 17) + 1, real64)/18, i=1, 10)]
    call bobyqa(10, 21, table(1, :), [(0d0, i=1, 10)], [(1d0, i=1, 10)], 1d-1, 1d-6, 0, 5000, square)
    i = calls
    call square(10, table(1, :), f)
    print '(a, i5, 1x, z16)', 'After', i, f

    x = start
    call bobyqa_minimize(valley, x, result, gradient=g, hessian=h)
    call check(result%status == BOBYQA_CONVERGED .and. result%f < 1d-12 .and. all(abs(x - 1) < 1d-5), 'defaults')
    call check(all(abs(g) < 1d-3) .and. abs(h(1, 2) + 400) < 40, 'model')

    call bobyqa_create(solver, start)
    call bobyqa_tell(solver, 1, 0d0, status)
    call check(status == BOBYQA_MISUSE, 'misuse')
    do
        call bobyqa_ask(solver, y, ticket)
        if (ticket <= 0) exit
        call bobyqa_tell(solver, ticket, valley(y))
    end do
    call bobyqa_get_result(solver, y, again)
    call bobyqa_destroy(solver)
    call check(again%evaluations == result%evaluations .and. all(abs(x - y) <= 0), 'ask and tell')

    table(:, 1) = start
    table(1, 2) = 1
    call bobyqa_minimize(valley, table(1, 1:2), result, upper=[0.5d0, 2d0], method=BOBYQA_METHOD_2009, workers=3, &
                         scales=[1d0, 2d0], initial_radius=0.2d0, final_radius=1d-8, interpolation_points=6)
    call check(abs(table(1, 2) - 0.25d0) < 1d-6, 'options')

    x = start
    call bobyqa_minimize(valley, x, result, progress=at_ten, journal='run.csv   ')
    call check(result%status == BOBYQA_STOPPED .and. result%evaluations == 10, 'stopping')
    x = 0
    call bobyqa_minimize(valley, x, result, known_journal='run.csv', known_x=reshape([2d0, 2d0, 1d0, 1d0], [2, 2]), &
                         known_f=[401d0, 0d0], target=0d0)
    call check(result%status == BOBYQA_TARGET_REACHED .and. result%evaluations == 0 .and. all(x > 0.9d0), 'known points')

    call bobyqa_minimize(valley, x, result, lower=[0d0])
    call check(result%status < 0 .and. result%message == 'lower does not have the size of x', 'sizes')
    call bobyqa_minimize(valley, x, result, lower=[0d0, 3d0], upper=[1d0, 1d0])
    call check(result%message == 'lower[1] = 3 is above upper[1] = 1', 'message')

    x = 0
    call bobyqa_solve(line, x, result, r, jacobian=jacobian, covariance=h, marks=marks, workers=3, asynchronous=.true.)
    call check(abs(x(2) - 1.96d0) < 1d-4 .and. abs(h(2, 2) - 0.0032d0) < 1d-6 .and. abs(sum(r**2) - result%f) < 1d-15, 'fit')
    call check(abs(jacobian(4, 2) - 3) < 1d-4 .and. all(marks == BOBYQA_DETERMINED), 'jacobian')
    call bobyqa_solve(line, x, result, r, covariance=h, deviations=[2d0, 2d0, 2d0, 2d0], degrees_of_freedom=i)
    call check(abs(h(2, 2) - 0.8d0) < 1d-4 .and. i == 2, 'deviations')
    call bobyqa_solve(line, x, result, r, loss=BOBYQA_LOSS_HUBER, f_scale=0.01d0)
    call check(abs(result%f - sum(merge(r**2, 0.02d0*abs(r) - 1d-4, abs(r) < 0.01d0))) < 1d-12, 'loss')
    call bobyqa_create(solver, start, residuals=4)
    call bobyqa_ask(solver, y, ticket)
    call bobyqa_lose(solver, ticket)
    call bobyqa_ask(solver, y, ticket)
    call bobyqa_tell_values(solver, ticket, [1d0, 1d0, 1d0, 2d0])
    call bobyqa_stop(solver)
    call bobyqa_get_result(solver, y, again)
    call bobyqa_destroy(solver)
    call check(again%status == BOBYQA_STOPPED .and. abs(again%f - 7) <= 0, 'residuals by ask and tell')

    limits%upper = [2d0]
    limits%matrix = reshape([1d0, 0d0, 0d0, 0d0, 1d0, 1d0], [3, 2])
    limits%linear_lower = [-0.5d0, -9d0, -8d0]
    call bobyqa_solve(in_a_disc, x, result, constraints=limits)
    call check(result%status == BOBYQA_CONVERGED .and. abs(x(2) + sqrt(1.75d0)) < 1d-5, 'constraints')
    call check(abs(limits%values(2) + 0.5d0) < 1d-8 .and. abs(limits%multipliers(1) - 0.378d0) < 1d-3, 'multipliers')

    model%shift = -3
    call bobyqa_create(solver, start, workers=3)
    call bobyqa_run(solver, model)
    call bobyqa_get_result(solver, y, again)
    call bobyqa_destroy(solver)
    call check(all(abs(y + 2) < 1d-4) .and. sum(model%calls) == again%evaluations .and. count(model%calls > 0) > 1, 'a model')
    call bobyqa_create(solver, start, absolute_precision=1d-3)
    call bobyqa_run(solver, model)
    call bobyqa_get_details(solver, tolerance=y(1), precision=y(2))
    call check(all(abs(y(1:2) - 1d-3) <= 0), 'a declared precision')
    call bobyqa_create(solver, start, workers=-3)
    call bobyqa_run(solver, model)
    call bobyqa_get_result(solver, y, again)
    call bobyqa_destroy(solver)
    call check(again%status == BOBYQA_INVALID_ARGUMENT .and. index(again%message, 'workers') > 0, 'a refused model')

    call bobyqa_minimize(shifted, x, result)
    call check(all(abs(x - 3) < 1d-5), 'an internal procedure')

    lists(3)%values = [1d0, 2.2d0, 5d0]
    r = 1
    call bobyqa_minimize(wells, r(1:3), result, lower=[-5d0, 1d0, 0d0], upper=[5d0, 1d6, 9d0], max_evaluations=600, &
        log_scale=[.false., .true., .false.], integrality=[.false., .true., .false.], values=lists, &
        search=BOBYQA_SEARCH_GLOBAL, seed=3, minima=minima)
    call check(size(minima) == 2 .and. all(abs(r(2:3) - [30d0, 2.2d0]) <= 0), 'kinds')
    call check(abs(minima(2)%x(1) - 1.968d0) < 1d-3 .and. abs(minima(1)%f - result%f) <= 0, 'minima')

contains

    function wells(p) result(value)
        real(real64), intent(in) :: p(:)
        real(real64) :: value

        value = (p(1)**2 - 4)**2 + p(1) + log(p(2)/30)**2 + (p(3) - 2)**2
    end function

    function shifted(p) result(value)
        real(real64), intent(in) :: p(:)
        real(real64) :: value

        value = valley(p - shift)
    end function
end program
