! The modern interface for Fortran. The names and their meanings are those of bobyqa.h.
! Compile this file with your program, and link either library.
module bobyqa_modern
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: bobyqa_minimize, bobyqa_create, bobyqa_ask, bobyqa_tell, bobyqa_get_result, bobyqa_destroy
    public :: bobyqa_objective, bobyqa_progress_callback

    integer, parameter, public :: BOBYQA_METHOD_DEFAULT = 0, BOBYQA_METHOD_2009 = 1
    integer, parameter, public :: BOBYQA_CONVERGED = 0, BOBYQA_TARGET_REACHED = 1, BOBYQA_MAX_EVALUATIONS = 2, &
        BOBYQA_TIME_LIMIT = 3, BOBYQA_STOPPED = 4, BOBYQA_ROUNDING_LIMIT = 5, BOBYQA_NOISE_LIMIT = 6, &
        BOBYQA_UNBOUNDED = 7, BOBYQA_RUNNING = 8, BOBYQA_INVALID_ARGUMENT = -1, BOBYQA_OUT_OF_MEMORY = -2, &
        BOBYQA_NO_USABLE_VALUE = -3, BOBYQA_JOURNAL_ERROR = -4, BOBYQA_MISUSE = -5, BOBYQA_INTERNAL_ERROR = -6, &
        BOBYQA_PENDING = -7

    type, public :: bobyqa_result
        integer :: status
        real(c_double) :: f
        integer :: evaluations
        character(len=256) :: message
    end type

    ! A run to be driven by bobyqa_ask and bobyqa_tell. Pass it to bobyqa_destroy at the end.
    type, public :: bobyqa_solver
        private
        type(run), pointer :: run => null()
    end type

    abstract interface
        ! Returns NaN where it fails.
        function bobyqa_objective(x) result(f)
            import :: c_double
            implicit none
            real(c_double), intent(in) :: x(:)
            real(c_double) :: f
        end function

        ! Called after each round with the best point so far. Returns true to stop the run.
        function bobyqa_progress_callback(evaluations, x, f, radius) result(should_stop)
            import :: c_double
            implicit none
            integer, intent(in) :: evaluations
            real(c_double), intent(in) :: x(:), f, radius
            logical :: should_stop
        end function
    end interface

    real(c_double), parameter :: AUTO_RADIUS = -1.2345e300_c_double
    integer(c_int), parameter :: AUTO_COUNT = -2147483647_c_int
    integer(c_int64_t), parameter :: INFINITY_BITS = 2047_c_int64_t*2_c_int64_t**52

    type, bind(c) :: c_options
        integer(c_size_t) :: size
        integer(c_int) :: method, noisy
        real(c_double) :: initial_radius, final_radius
        type(c_ptr) :: scales
        integer(c_int64_t) :: max_evaluations
        real(c_double) :: target, time_limit
        integer(c_int) :: interpolation_points, workers, verbose, trust_journal
        type(c_ptr) :: journal, known_journal
        integer(c_size_t) :: known_count
        type(c_ptr) :: known_x, known_f
        type(c_funptr) :: progress
        type(c_ptr) :: progress_data, gradient, hessian
    end type

    type, bind(c) :: c_result
        integer(c_int) :: status
        real(c_double) :: f
        integer(c_int64_t) :: evaluations
        character(kind=c_char) :: message(256)
    end type

    type, bind(c) :: c_progress
        integer(c_int64_t) :: evaluations
        integer(c_size_t) :: n
        type(c_ptr) :: x
        real(c_double) :: f, radius
    end type

    ! The arguments as C wants them. The library's solver is made from them when it is first needed.
    type :: run
        type(c_ptr) :: handle
        integer :: n
        type(c_options) :: options
        type(c_ptr) :: x, lower, upper
        ! One block for the copies of all the arrays, and one for the paths.
        real(c_double), pointer :: numbers(:)
        character(kind=c_char), pointer :: letters(:)
        character(len=64) :: refusal
        procedure(bobyqa_objective), pointer, nopass :: objective
        procedure(bobyqa_progress_callback), pointer, nopass :: progress
    end type

    interface
        type(c_result) function c_minimize(n, x, lower, upper, objective, data, options) bind(c, name='bobyqa_minimize')
            import
            implicit none
            integer(c_size_t), value :: n
            real(c_double), intent(inout) :: x(*)
            type(c_ptr), value :: lower, upper, data
            type(c_funptr), value :: objective
            type(c_options), intent(in) :: options
        end function

        type(c_ptr) function c_create(n, x, lower, upper, options) bind(c, name='bobyqa_create')
            import
            implicit none
            integer(c_size_t), value :: n
            type(c_ptr), value :: x, lower, upper
            type(c_options), intent(in) :: options
        end function

        integer(c_int64_t) function c_ask(solver, x) bind(c, name='bobyqa_ask')
            import
            implicit none
            type(c_ptr), value :: solver
            real(c_double), intent(inout) :: x(*)
        end function

        integer(c_int) function c_tell(solver, ticket, f) bind(c, name='bobyqa_tell')
            import
            implicit none
            type(c_ptr), value :: solver
            integer(c_int64_t), value :: ticket
            real(c_double), value :: f
        end function

        type(c_result) function c_get_result(solver, x, gradient, hessian) bind(c, name='bobyqa_get_result')
            import
            implicit none
            type(c_ptr), value :: solver, gradient, hessian
            real(c_double), intent(inout) :: x(*)
        end function

        subroutine c_destroy(solver) bind(c, name='bobyqa_destroy')
            import
            implicit none
            type(c_ptr), value :: solver
        end subroutine
    end interface

contains

    ! Minimises the objective. x holds the start, and then the best point. known_x has one point in each column.
    recursive subroutine bobyqa_minimize(objective, x, result, lower, upper, method, noisy, initial_radius, &
            final_radius, scales, max_evaluations, target, time_limit, interpolation_points, workers, verbose, &
            journal, trust_journal, known_journal, known_x, known_f, progress, gradient, hessian)
        procedure(bobyqa_objective) :: objective
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(in), optional :: lower(:), upper(:), scales(:), known_x(:, :), known_f(:)
        real(c_double), intent(in), optional :: initial_radius, final_radius, target, time_limit
        integer, intent(in), optional :: method, max_evaluations, interpolation_points, workers
        logical, intent(in), optional :: noisy, verbose, trust_journal
        character(len=*), intent(in), optional :: journal, known_journal
        procedure(bobyqa_progress_callback), optional :: progress
        real(c_double), intent(out), optional :: gradient(:), hessian(:, :)
        type(bobyqa_solver) :: solver

        call bobyqa_create(solver, x, lower, upper, method, noisy, initial_radius, final_radius, scales, &
            max_evaluations, target, time_limit, interpolation_points, workers, verbose, journal, trust_journal, &
            known_journal, known_x, known_f, progress)
        solver%run%objective => objective
        call fetch(solver%run, .true., x, result, gradient, hessian)
        call bobyqa_destroy(solver)
    end subroutine

    ! If the arguments are refused, bobyqa_ask gives the negative status and bobyqa_get_result the message.
    recursive subroutine bobyqa_create(solver, x, lower, upper, method, noisy, initial_radius, final_radius, scales, &
            max_evaluations, target, time_limit, interpolation_points, workers, verbose, journal, trust_journal, &
            known_journal, known_x, known_f, progress)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(in) :: x(:)
        real(c_double), intent(in), optional :: lower(:), upper(:), scales(:), known_x(:, :), known_f(:)
        real(c_double), intent(in), optional :: initial_radius, final_radius, target, time_limit
        integer, intent(in), optional :: method, max_evaluations, interpolation_points, workers
        logical, intent(in), optional :: noisy, verbose, trust_journal
        character(len=*), intent(in), optional :: journal, known_journal
        procedure(bobyqa_progress_callback), optional :: progress
        type(run), pointer :: r
        integer :: n, known, letters, k

        n = size(x)
        known = 0
        if (present(known_f)) known = size(known_f)
        letters = 2
        if (present(journal)) letters = letters + len(journal)
        if (present(known_journal)) letters = letters + len(known_journal)
        call bobyqa_destroy(solver)
        allocate (r)
        allocate (r%numbers(4*n + (n + 1)*known + 1), r%letters(letters))
        solver%run => r
        r%handle = c_null_ptr
        r%n = n
        r%refusal = ''
        call set_defaults(r%options)

        r%x = keep(r, 0, 'x', x)
        r%lower = keep(r, n, 'lower', lower)
        r%upper = keep(r, 2*n, 'upper', upper)
        r%options%scales = keep(r, 3*n, 'scales', scales)
        if (present(known_x) .neqv. present(known_f)) then
            r%refusal = 'known_x and known_f go together'
        else if (present(known_x)) then
            if (size(known_x, 2) /= known) r%refusal = 'known_x does not have a column for each of known_f'
            do k = min(known, size(known_x, 2)), 1, -1
                r%options%known_x = keep(r, (3 + k)*n, 'a column of known_x', known_x(:, k))
            end do
            r%numbers((4 + known)*n + 1:(4 + known)*n + known) = known_f
            r%options%known_f = c_loc(r%numbers((4 + known)*n + 1))
            r%options%known_count = int(known, c_size_t)
        end if
        if (present(journal)) r%options%journal = keep_path(r, 0, journal)
        if (present(known_journal)) r%options%known_journal = keep_path(r, letters - len(known_journal) - 1, known_journal)
        if (present(progress)) then
            r%progress => progress
            r%options%progress = c_funloc(report)
            r%options%progress_data = c_loc(r)
        end if
        if (present(method)) r%options%method = int(method, c_int)
        if (present(noisy)) r%options%noisy = merge(1_c_int, 0_c_int, noisy)
        if (present(initial_radius)) r%options%initial_radius = initial_radius
        if (present(final_radius)) r%options%final_radius = final_radius
        if (present(max_evaluations)) r%options%max_evaluations = int(max_evaluations, c_int64_t)
        if (present(target)) r%options%target = target
        if (present(time_limit)) r%options%time_limit = time_limit
        if (present(interpolation_points)) r%options%interpolation_points = int(interpolation_points, c_int)
        if (present(workers)) r%options%workers = int(workers, c_int)
        if (present(verbose)) r%options%verbose = merge(1_c_int, 0_c_int, verbose)
        if (present(trust_journal)) r%options%trust_journal = merge(1_c_int, 0_c_int, trust_journal)
    end subroutine

    ! Puts the next point in x. Its ticket is positive; 0 means that the run has ended, and a negative one is a status.
    recursive subroutine bobyqa_ask(solver, x, ticket)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(inout) :: x(:)
        integer, intent(out) :: ticket

        ticket = BOBYQA_INVALID_ARGUMENT
        if (.not. associated(solver%run)) return
        if (size(x) == solver%run%n) ticket = int(c_ask(started(solver%run), x))
    end subroutine

    ! Gives the value for a ticket. The status is 0, or BOBYQA_MISUSE if the ticket is not out.
    recursive subroutine bobyqa_tell(solver, ticket, f, status)
        type(bobyqa_solver), intent(inout) :: solver
        integer, intent(in) :: ticket
        real(c_double), intent(in) :: f
        integer, intent(out), optional :: status
        integer :: code

        code = BOBYQA_INVALID_ARGUMENT
        if (associated(solver%run)) code = int(c_tell(started(solver%run), int(ticket, c_int64_t), f))
        if (present(status)) status = code
    end subroutine

    ! The best point and the state of the run, at any time.
    recursive subroutine bobyqa_get_result(solver, x, result, gradient, hessian)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(out), optional :: gradient(:), hessian(:, :)

        if (associated(solver%run)) then
            call fetch(solver%run, .false., x, result, gradient, hessian)
        else
            call refuse(result, 'the solver has not been created')
        end if
    end subroutine

    recursive subroutine bobyqa_destroy(solver)
        type(bobyqa_solver), intent(inout) :: solver

        if (.not. associated(solver%run)) return
        call c_destroy(solver%run%handle)
        deallocate (solver%run%numbers, solver%run%letters)
        deallocate (solver%run)
    end subroutine

    recursive subroutine set_defaults(options)
        type(c_options), intent(out) :: options
        real(c_double) :: infinity

        infinity = from_bits(INFINITY_BITS)
        options = c_options(0, BOBYQA_METHOD_DEFAULT, 0, AUTO_RADIUS, AUTO_RADIUS, c_null_ptr, AUTO_COUNT, -infinity, &
            infinity, AUTO_COUNT, 1, 0, 0, c_null_ptr, c_null_ptr, 0, c_null_ptr, c_null_ptr, c_null_funptr, c_null_ptr, &
            c_null_ptr, c_null_ptr)
        options%size = size(transfer(options, [c_null_char]), kind=c_size_t)
    end subroutine

    ! Copies an array of n numbers to its place in the run's block, and returns its address.
    recursive type(c_ptr) function keep(r, offset, name, array) result(address)
        type(run), intent(inout) :: r
        integer, intent(in) :: offset
        character(len=*), intent(in) :: name
        real(c_double), intent(in), optional :: array(:)

        address = c_null_ptr
        if (.not. present(array)) return
        if (size(array) == r%n) then
            r%numbers(offset + 1:offset + r%n) = array
            address = c_loc(r%numbers(offset + 1))
        else
            r%refusal = name//' does not have the size of x'
        end if
    end function

    recursive type(c_ptr) function keep_path(r, offset, path) result(address)
        type(run), intent(inout) :: r
        integer, intent(in) :: offset
        character(len=*), intent(in) :: path
        integer :: i

        do i = 1, len_trim(path)
            r%letters(offset + i) = path(i:i)
        end do
        r%letters(offset + len_trim(path) + 1) = c_null_char
        address = c_loc(r%letters(offset + 1))
    end function

    recursive type(c_ptr) function started(r) result(handle)
        type(run), intent(inout) :: r

        if (r%refusal == '' .and. .not. c_associated(r%handle)) then
            r%handle = c_create(int(r%n, c_size_t), r%x, r%lower, r%upper, r%options)
        end if
        handle = r%handle
    end function

    ! Gets the result from the library: after a whole run, or from the run as it stands.
    recursive subroutine fetch(r, runs, x, result, gradient, hessian)
        type(run), pointer, intent(in) :: r
        logical, intent(in) :: runs
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(out), optional :: gradient(:), hessian(:, :)
        real(c_double), allocatable, target :: model(:, :)
        type(c_options) :: options
        type(c_result) :: raw
        integer :: i

        call refuse(result, r%refusal)
        if (size(x) /= r%n) result%message = 'x does not have the size of the start'
        options = r%options
        allocate (model(max(r%n, 1), 0:merge(r%n, 0, present(hessian))))
        model = result%f
        if (present(gradient)) then
            if (size(gradient) /= r%n) result%message = 'gradient does not have the size of x'
            options%gradient = c_loc(model(1, 0))
        end if
        if (present(hessian)) then
            if (size(hessian, 1) /= r%n .or. size(hessian, 2) /= r%n) result%message = 'hessian is not n by n'
            options%hessian = c_loc(model(1, min(r%n, 1)))
        end if
        if (result%message /= '') return

        if (runs) then
            raw = c_minimize(int(r%n, c_size_t), x, r%lower, r%upper, c_funloc(evaluate), c_loc(r), options)
        else
            raw = c_get_result(started(r), x, options%gradient, options%hessian)
        end if
        result%status = int(raw%status)
        result%f = raw%f
        result%evaluations = int(raw%evaluations)
        do i = 1, size(raw%message)
            if (raw%message(i) == c_null_char) exit
            result%message(i:i) = raw%message(i)
        end do
        if (present(gradient)) gradient = model(:r%n, 0)
        if (present(hessian)) hessian = model(:r%n, 1:)
    end subroutine

    recursive subroutine refuse(result, message)
        type(bobyqa_result), intent(out) :: result
        character(len=*), intent(in) :: message

        result%status = BOBYQA_INVALID_ARGUMENT
        result%f = from_bits(INFINITY_BITS + 2_c_int64_t**51)
        result%evaluations = 0
        result%message = message
    end subroutine

    ! For infinity and NaN, since not every compiler has ieee_value.
    recursive real(c_double) function from_bits(bits) result(number)
        integer(c_int64_t), intent(in) :: bits

        number = transfer(bits, 0.0_c_double)
    end function

    recursive real(c_double) function evaluate(n, x, data) result(f) bind(c, name='bobyqa_modern_evaluate')
        integer(c_size_t), value :: n
        real(c_double), intent(in) :: x(n)
        type(c_ptr), value :: data
        type(run), pointer :: r

        call c_f_pointer(data, r)
        f = r%objective(x)
    end function

    recursive integer(c_int) function report(progress, data) result(code) bind(c, name='bobyqa_modern_report')
        type(c_progress), intent(in) :: progress
        type(c_ptr), value :: data
        type(run), pointer :: r
        real(c_double), pointer :: x(:)

        call c_f_pointer(data, r)
        call c_f_pointer(progress%x, x, [progress%n])
        code = 0
        if (r%progress(int(progress%evaluations), x, progress%f, progress%radius)) code = 1
    end function

end module
