! The modern interface for Fortran. The names and their meanings are those of bobyqa.h.
! Compile this file with your program, and link either library.
module bobyqa_modern
    use, intrinsic :: iso_c_binding
    implicit none
    private
    public :: bobyqa_minimize, bobyqa_create, bobyqa_ask, bobyqa_tell, bobyqa_get_result, bobyqa_destroy
    public :: bobyqa_solve, bobyqa_tell_values, bobyqa_lose, bobyqa_stop, bobyqa_get_details, bobyqa_run
    public :: bobyqa_function, bobyqa_objective, bobyqa_progress_callback

    integer, parameter, public :: BOBYQA_METHOD_DEFAULT = 0, BOBYQA_METHOD_2009 = 1
    integer, parameter, public :: BOBYQA_SEARCH_LOCAL = 0, BOBYQA_SEARCH_GLOBAL = 1
    integer, parameter, public :: BOBYQA_CONVERGED = 0, BOBYQA_TARGET_REACHED = 1, BOBYQA_MAX_EVALUATIONS = 2, &
        BOBYQA_TIME_LIMIT = 3, BOBYQA_STOPPED = 4, BOBYQA_ROUNDING_LIMIT = 5, BOBYQA_NOISE_LIMIT = 6, &
        BOBYQA_UNBOUNDED = 7, BOBYQA_RUNNING = 8, BOBYQA_INVALID_ARGUMENT = -1, BOBYQA_OUT_OF_MEMORY = -2, &
        BOBYQA_NO_USABLE_VALUE = -3, BOBYQA_JOURNAL_ERROR = -4, BOBYQA_MISUSE = -5, BOBYQA_INTERNAL_ERROR = -6, &
        BOBYQA_PENDING = -7, BOBYQA_STALLED = 9, BOBYQA_INFEASIBLE = 10
    integer, parameter, public :: BOBYQA_DETERMINED = 0, BOBYQA_FIXED = 1, BOBYQA_ON_BOUND = 2, BOBYQA_UNDETERMINED = 3, &
        BOBYQA_UNRELIABLE = 4
    integer, parameter, public :: BOBYQA_LOSS_LINEAR = 0, BOBYQA_LOSS_SOFT_L1 = 1, BOBYQA_LOSS_HUBER = 2, &
        BOBYQA_LOSS_CAUCHY = 3

    type, public :: bobyqa_result
        integer :: status
        real(c_double) :: f
        integer :: evaluations
        character(len=256) :: message
    end type

    ! The sides give the numbers of constraints, and one of a pair may be left out. matrix(k, i) is the coefficient of
    ! variable i in linear constraint k. The last three are outputs, with the nonlinear constraints first.
    type, public :: bobyqa_constraints
        real(c_double), allocatable :: lower(:), upper(:), matrix(:, :), linear_lower(:), linear_upper(:)
        real(c_double) :: tolerance = 0
        real(c_double) :: violation = 0
        real(c_double), allocatable :: values(:), multipliers(:)
    end type

    ! The only values that a variable may take. If they are not allocated, it has no such list.
    type, public :: bobyqa_list
        real(c_double), allocatable :: values(:)
    end type

    ! A local minimum that a global search has found.
    type, public :: bobyqa_minimum
        real(c_double), allocatable :: x(:)
        real(c_double) :: f
    end type

    ! An objective with its own data, for bobyqa_run: extend this type, and bind `evaluate`.
    type, abstract, public :: bobyqa_model
    contains
        procedure(evaluation), deferred :: evaluate
    end type

    ! A run to be driven by bobyqa_run, or by bobyqa_ask and bobyqa_tell. Pass it to bobyqa_destroy at the end.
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

        ! Stores the objective or the residuals, and then the constraints: NaN in any of them where it fails.
        subroutine bobyqa_function(x, values)
            import :: c_double
            implicit none
            real(c_double), intent(in) :: x(:)
            real(c_double), intent(out) :: values(:)
        end subroutine

        ! The same for a model. `worker` is from 1 to the number of workers, and no two calls have the same one at once.
        subroutine evaluation(self, x, values, worker)
            import :: bobyqa_model, c_double
            implicit none
            class(bobyqa_model), intent(inout) :: self
            real(c_double), intent(in) :: x(:)
            real(c_double), intent(out) :: values(:)
            integer, intent(in) :: worker
        end subroutine

        ! Called after each round with the best point so far. Returns true to stop the run.
        function bobyqa_progress_callback(evaluations, x, f, radius) result(should_stop)
            import :: c_double
            implicit none
            integer, intent(in) :: evaluations
            real(c_double), intent(in) :: x(:), f, radius
            logical :: should_stop
        end function
    end interface

    integer(c_int64_t), parameter :: NAN_BITS = 4095_c_int64_t*2_c_int64_t**51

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
        integer(c_int) :: asynchronous
        real(c_double) :: absolute_tolerance, relative_tolerance
        type(c_ptr) :: covariance, details
        real(c_double) :: constraint_tolerance
        integer(c_size_t) :: worker_data_size
        real(c_double) :: absolute_precision, relative_precision
        integer(c_int) :: measure_covariance, loss
        real(c_double) :: f_scale
        type(c_ptr) :: deviations
        real(c_double) :: covariance_factor
        type(c_ptr) :: log_scale, integrality, value_counts, values
        integer(c_int) :: search, seed
    end type

    type, bind(c) :: c_problem
        integer(c_size_t) :: size, n
        type(c_ptr) :: lower, upper
        integer(c_size_t) :: residuals, constraints
        type(c_ptr) :: constraint_lower, constraint_upper
        integer(c_size_t) :: linear_constraints
        type(c_ptr) :: linear_matrix, linear_lower, linear_upper
    end type

    type, bind(c) :: c_details
        integer(c_size_t) :: size
        integer(c_int64_t) :: failures
        real(c_double) :: noise, radius
        integer(c_int) :: vector_bits
        real(c_double) :: least_f
        type(c_ptr) :: least_x, residuals, jacobian, covariance, marks
        real(c_double) :: violation
        type(c_ptr) :: constraints, multipliers
        real(c_double) :: tolerance, precision
        type(c_ptr) :: standard_errors, correlation
        integer(c_size_t) :: degrees_of_freedom, minima, minima_room
        type(c_ptr) :: minima_x, minima_f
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

    ! The library's solver, or why there is none, and what its callbacks need.
    type :: run
        type(c_ptr) :: handle
        integer :: n, residuals, constraints, rows, workers
        character(len=64) :: refusal
        class(bobyqa_model), pointer :: model
        procedure(bobyqa_progress_callback), pointer, nopass :: progress
    end type

    type, bind(c) :: worker_data
        type(c_ptr) :: run
        integer(c_int) :: worker
    end type

    ! One of these procedures, as a model.
    type, extends(bobyqa_model) :: plain_model
        procedure(bobyqa_objective), pointer, nopass :: objective => null()
        procedure(bobyqa_function), pointer, nopass :: function => null()
    contains
        procedure :: evaluate => evaluate_plain
    end type

    interface
        integer(c_int) function c_options_init(options, size) bind(c, name='bobyqa_options_init')
            import
            implicit none
            type(c_options), intent(inout) :: options
            integer(c_size_t), value :: size
        end function

        function c_create(problem, x, options) result(solver) bind(c, name='bobyqa_create_problem')
            import
            implicit none
            type(c_ptr) :: solver
            type(c_problem), intent(in) :: problem
            type(c_ptr), value :: x
            type(c_options), intent(in) :: options
        end function

        integer(c_int) function c_run(solver, callback, data) bind(c, name='bobyqa_run')
            import
            implicit none
            type(c_ptr), value :: solver, data
            type(c_funptr), value :: callback
        end function

        integer(c_int) function c_tell_values(solver, ticket, values) bind(c, name='bobyqa_tell_values')
            import
            implicit none
            type(c_ptr), value :: solver, values
            integer(c_int64_t), value :: ticket
        end function

        integer(c_int) function c_get_details(solver, details) bind(c, name='bobyqa_get_details')
            import
            implicit none
            type(c_ptr), value :: solver
            type(c_details), intent(inout) :: details
        end function

        subroutine c_stop(solver) bind(c, name='bobyqa_stop')
            import
            implicit none
            type(c_ptr), value :: solver
        end subroutine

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
    ! If `covariance` or `marks` is present, the objective is taken to be a negative log-likelihood, and its Hessian is measured.
    recursive subroutine bobyqa_minimize(objective, x, result, lower, upper, method, noisy, initial_radius, &
            final_radius, scales, max_evaluations, target, time_limit, interpolation_points, workers, verbose, &
            journal, trust_journal, known_journal, known_x, known_f, progress, gradient, hessian, asynchronous, &
            absolute_tolerance, relative_tolerance, absolute_precision, relative_precision, covariance, marks, &
            covariance_factor, log_scale, integrality, values, search, seed, minima)
        procedure(bobyqa_objective) :: objective
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(in), optional :: lower(:), upper(:), scales(:), known_x(:, :), known_f(:)
        real(c_double), intent(in), optional :: initial_radius, final_radius, target, time_limit
        real(c_double), intent(in), optional :: absolute_tolerance, relative_tolerance
        real(c_double), intent(in), optional :: absolute_precision, relative_precision
        integer, intent(in), optional :: method, max_evaluations, interpolation_points, workers
        logical, intent(in), optional :: noisy, verbose, trust_journal, asynchronous
        character(len=*), intent(in), optional :: journal, known_journal
        procedure(bobyqa_progress_callback), optional :: progress
        real(c_double), intent(out), optional :: gradient(:), hessian(:, :), covariance(:, :)
        integer, intent(out), optional :: marks(:)
        real(c_double), intent(in), optional :: covariance_factor
        logical, intent(in), optional :: log_scale(:), integrality(:)
        type(bobyqa_list), intent(in), optional :: values(:)
        integer, intent(in), optional :: search, seed
        type(bobyqa_minimum), allocatable, intent(out), optional :: minima(:)
        type(bobyqa_solver) :: solver
        type(plain_model) :: model

        if (present(minima)) allocate (minima(0))
        call refuse(result, misfit(size(x), gradient, hessian))
        if (result%message == '') result%message = misfit_of_fit(size(x), 0, covariance=covariance, marks=marks)
        if (result%message /= '') return
        call bobyqa_create(solver, x, lower, upper, method, noisy, initial_radius, final_radius, scales, &
            max_evaluations, target, time_limit, interpolation_points, workers, verbose, journal, trust_journal, &
            known_journal, known_x, known_f, progress, asynchronous, absolute_tolerance, relative_tolerance, &
            absolute_precision=absolute_precision, relative_precision=relative_precision, &
            measure_covariance=present(covariance) .or. present(marks), covariance_factor=covariance_factor, &
            log_scale=log_scale, integrality=integrality, values=values, search=search, seed=seed)
        model%objective => objective
        call bobyqa_run(solver, model)
        call bobyqa_get_result(solver, x, result, gradient, hessian)
        call bobyqa_get_details(solver, covariance=covariance, marks=marks, minima=minima)
        call bobyqa_destroy(solver)
    end subroutine

    ! The same with residuals or constraints. `residuals` gives their number, and receives them at the answer. known_f has
    ! the values of one known point after another. The other outputs are those of bobyqa_get_details.
    recursive subroutine bobyqa_solve(function, x, result, residuals, constraints, lower, upper, noisy, initial_radius, &
            final_radius, scales, max_evaluations, target, time_limit, workers, verbose, journal, trust_journal, &
            known_journal, known_x, known_f, progress, asynchronous, absolute_tolerance, relative_tolerance, &
            jacobian, covariance, marks, absolute_precision, relative_precision, loss, f_scale, deviations, &
            covariance_factor, degrees_of_freedom, log_scale, integrality, values, search, seed, minima)
        procedure(bobyqa_function) :: function
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(out), optional :: residuals(:)
        type(bobyqa_constraints), intent(inout), optional :: constraints
        real(c_double), intent(in), optional :: lower(:), upper(:), scales(:), known_x(:, :), known_f(:)
        real(c_double), intent(in), optional :: initial_radius, final_radius, target, time_limit
        real(c_double), intent(in), optional :: absolute_tolerance, relative_tolerance
        real(c_double), intent(in), optional :: absolute_precision, relative_precision
        integer, intent(in), optional :: max_evaluations, workers
        logical, intent(in), optional :: noisy, verbose, trust_journal, asynchronous
        character(len=*), intent(in), optional :: journal, known_journal
        procedure(bobyqa_progress_callback), optional :: progress
        real(c_double), intent(out), optional :: jacobian(:, :), covariance(:, :)
        integer, intent(out), optional :: marks(:), degrees_of_freedom
        integer, intent(in), optional :: loss
        real(c_double), intent(in), optional :: f_scale, deviations(:), covariance_factor
        logical, intent(in), optional :: log_scale(:), integrality(:)
        type(bobyqa_list), intent(in), optional :: values(:)
        integer, intent(in), optional :: search, seed
        type(bobyqa_minimum), allocatable, intent(out), optional :: minima(:)
        type(bobyqa_solver) :: solver
        type(plain_model) :: model
        integer :: m

        m = 0
        if (present(residuals)) m = size(residuals)
        if (present(minima)) allocate (minima(0))
        call refuse(result, misfit_of_fit(size(x), m, jacobian, covariance, marks))
        if (result%message /= '') return
        call bobyqa_create(solver, x, lower, upper, BOBYQA_METHOD_DEFAULT, noisy, initial_radius, final_radius, &
            scales, max_evaluations, target, time_limit, workers=workers, verbose=verbose, journal=journal, &
            trust_journal=trust_journal, known_journal=known_journal, known_x=known_x, known_f=known_f, &
            progress=progress, asynchronous=asynchronous, absolute_tolerance=absolute_tolerance, &
            relative_tolerance=relative_tolerance, residuals=m, constraints=constraints, &
            absolute_precision=absolute_precision, relative_precision=relative_precision, &
            measure_covariance=m > 0 .or. present(covariance) .or. present(marks), &
            loss=loss, f_scale=f_scale, deviations=deviations, covariance_factor=covariance_factor, &
            log_scale=log_scale, integrality=integrality, values=values, search=search, seed=seed)
        model%function => function
        call bobyqa_run(solver, model)
        call bobyqa_get_result(solver, x, result)
        call bobyqa_get_details(solver, residuals=residuals, jacobian=jacobian, covariance=covariance, marks=marks, &
            constraints=constraints, degrees_of_freedom=degrees_of_freedom, minima=minima)
        call bobyqa_destroy(solver)
    end subroutine

    ! If the arguments are refused, bobyqa_ask gives the negative status and bobyqa_get_result the message.
    recursive subroutine bobyqa_create(solver, x, lower, upper, method, noisy, initial_radius, final_radius, scales, &
            max_evaluations, target, time_limit, interpolation_points, workers, verbose, journal, trust_journal, &
            known_journal, known_x, known_f, progress, asynchronous, absolute_tolerance, relative_tolerance, residuals, &
            constraints, absolute_precision, relative_precision, measure_covariance, loss, f_scale, deviations, &
            covariance_factor, log_scale, integrality, values, search, seed)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(in) :: x(:)
        real(c_double), intent(in), optional :: lower(:), upper(:), scales(:), known_x(:, :), known_f(:)
        real(c_double), intent(in), optional :: initial_radius, final_radius, target, time_limit
        real(c_double), intent(in), optional :: absolute_tolerance, relative_tolerance
        real(c_double), intent(in), optional :: absolute_precision, relative_precision
        integer, intent(in), optional :: method, max_evaluations, interpolation_points, workers, residuals
        logical, intent(in), optional :: noisy, verbose, trust_journal, asynchronous
        character(len=*), intent(in), optional :: journal, known_journal
        procedure(bobyqa_progress_callback), optional :: progress
        type(bobyqa_constraints), intent(in), optional :: constraints
        logical, intent(in), optional :: measure_covariance
        integer, intent(in), optional :: loss
        real(c_double), intent(in), optional :: f_scale, deviations(:), covariance_factor
        logical, intent(in), optional :: log_scale(:), integrality(:)
        type(bobyqa_list), intent(in), optional :: values(:)
        integer, intent(in), optional :: search, seed
        ! Contiguous copies, which the library copies in its turn.
        real(c_double), allocatable, target :: arrays(:, :), points(:, :), known(:), sides(:, :), rows(:, :), widths(:)
        real(c_double), allocatable, target :: lists(:)
        integer(c_int), allocatable, target :: flags(:, :)
        integer(c_size_t), allocatable, target :: counts(:)
        character(kind=c_char), allocatable, target :: path(:), known_path(:)
        type(run), pointer :: r
        type(c_problem) :: problem
        type(c_options) :: options
        type(worker_data) :: element
        type(c_ptr) :: start
        integer(c_size_t) :: bytes
        integer :: n

        n = size(x)
        call bobyqa_destroy(solver)
        allocate (r, arrays(max(n, 1), 4), flags(max(n, 1), 2))
        solver%run => r
        r%handle = c_null_ptr
        r%n = n
        r%residuals = 0
        r%constraints = 0
        r%rows = 0
        if (present(residuals)) r%residuals = residuals
        r%refusal = ''
        ! Not every compiler has c_sizeof.
        bytes = int(size(transfer(options, [c_null_char])), c_size_t)
        if (c_options_init(options, bytes) /= 0) r%refusal = 'the library is older than this module'
        bytes = int(size(transfer(problem, [c_null_char])), c_size_t)
        problem = c_problem(bytes, int(n, c_size_t), c_null_ptr, c_null_ptr, int(r%residuals, c_size_t), &
            0_c_size_t, c_null_ptr, c_null_ptr, 0_c_size_t, c_null_ptr, c_null_ptr, c_null_ptr)

        call keep(1, 'x', x, start)
        if (present(lower)) call keep(2, 'lower', lower, problem%lower)
        if (present(upper)) call keep(3, 'upper', upper, problem%upper)
        if (present(scales)) call keep(4, 'scales', scales, options%scales)
        if (present(log_scale)) call keep_flags(1, 'log_scale', log_scale, options%log_scale)
        if (present(integrality)) call keep_flags(2, 'integrality', integrality, options%integrality)
        if (present(values)) call keep_lists(values)
        if (present(constraints)) call keep_constraints(constraints)
        if (present(known_x) .neqv. present(known_f)) then
            r%refusal = 'known_x and known_f go together'
        else if (present(known_x)) then
            if (size(known_x, 2)*(max(r%residuals, 1) + r%constraints) /= size(known_f)) then
                r%refusal = 'known_x does not have a column for each of known_f'
            else if (size(known_x, 1) /= n) then
                r%refusal = 'a column of known_x does not have the size of x'
            else if (size(known_x) > 0) then
                allocate (points(n, size(known_x, 2)), known(size(known_f)))
                points = known_x
                known = known_f
                options%known_x = c_loc(points(1, 1))
                options%known_f = c_loc(known(1))
                options%known_count = int(size(known_x, 2), c_size_t)
            end if
        end if
        if (present(deviations)) then
            allocate (widths(max(r%residuals, 1)))
            if (size(deviations) == r%residuals) widths(1:r%residuals) = deviations
            if (size(deviations) /= r%residuals) r%refusal = 'deviations does not have one for each residual'
            options%deviations = c_loc(widths(1))
        end if
        if (present(journal)) then
            call to_c(journal, path)
            options%journal = c_loc(path(1))
        end if
        if (present(known_journal)) then
            call to_c(known_journal, known_path)
            options%known_journal = c_loc(known_path(1))
        end if
        if (present(progress)) then
            r%progress => progress
            options%progress = c_funloc(report)
            options%progress_data = c_loc(r)
        end if
        if (present(method)) options%method = int(method, c_int)
        if (present(noisy)) options%noisy = merge(1_c_int, 0_c_int, noisy)
        if (present(initial_radius)) options%initial_radius = initial_radius
        if (present(final_radius)) options%final_radius = final_radius
        if (present(max_evaluations)) options%max_evaluations = int(max_evaluations, c_int64_t)
        if (present(target)) options%target = target
        if (present(time_limit)) options%time_limit = time_limit
        if (present(interpolation_points)) options%interpolation_points = int(interpolation_points, c_int)
        if (present(workers)) options%workers = int(workers, c_int)
        if (present(verbose)) options%verbose = merge(1_c_int, 0_c_int, verbose)
        if (present(trust_journal)) options%trust_journal = merge(1_c_int, 0_c_int, trust_journal)
        if (present(asynchronous)) options%asynchronous = merge(1_c_int, 0_c_int, asynchronous)
        if (present(absolute_tolerance)) options%absolute_tolerance = absolute_tolerance
        if (present(relative_tolerance)) options%relative_tolerance = relative_tolerance
        if (present(absolute_precision)) options%absolute_precision = absolute_precision
        if (present(relative_precision)) options%relative_precision = relative_precision
        if (r%residuals > 0) options%measure_covariance = 1
        if (present(measure_covariance)) options%measure_covariance = merge(1_c_int, -1_c_int, measure_covariance)
        if (present(search)) options%search = int(search, c_int)
        if (present(seed)) options%seed = int(seed, c_int)
        if (present(loss)) options%loss = int(loss, c_int)
        if (present(f_scale)) options%f_scale = f_scale
        if (present(covariance_factor)) options%covariance_factor = covariance_factor
        options%worker_data_size = int(size(transfer(element, [c_null_char])), c_size_t)
        r%workers = int(options%workers)
        if (r%refusal == '') r%handle = c_create(problem, start, options)

    contains

        recursive subroutine keep(column, name, array, address)
            integer, intent(in) :: column
            character(len=*), intent(in) :: name
            real(c_double), intent(in) :: array(:)
            type(c_ptr), intent(out) :: address

            address = c_loc(arrays(1, column))
            if (size(array) == n) then
                arrays(1:n, column) = array
            else
                r%refusal = name//' does not have the size of x'
            end if
        end subroutine

        recursive subroutine keep_flags(column, name, array, address)
            integer, intent(in) :: column
            character(len=*), intent(in) :: name
            logical, intent(in) :: array(:)
            type(c_ptr), intent(out) :: address

            address = c_loc(flags(1, column))
            if (size(array) == n) flags(1:n, column) = merge(1_c_int, 0_c_int, array)
            if (size(array) /= n) r%refusal = name//' does not have the size of x'
        end subroutine

        recursive subroutine keep_lists(given)
            type(bobyqa_list), intent(in) :: given(:)
            integer :: i, last

            if (size(given) /= n) r%refusal = 'values does not have the size of x'
            allocate (counts(size(given) + 1))
            counts = 0
            do i = 1, size(given)
                if (.not. allocated(given(i)%values)) cycle
                counts(i) = size(given(i)%values, kind=c_size_t)
                if (counts(i) == 0) r%refusal = 'a list of values is empty'
            end do
            allocate (lists(sum(counts) + 1))
            last = 0
            do i = 1, size(given)
                if (counts(i) > 0) lists(last + 1:last + counts(i)) = given(i)%values
                last = last + int(counts(i))
            end do
            options%value_counts = c_loc(counts(1))
            options%values = c_loc(lists(1))
        end subroutine

        recursive subroutine keep_constraints(c)
            type(bobyqa_constraints), intent(in) :: c

            if (allocated(c%lower)) r%constraints = size(c%lower)
            if (allocated(c%upper)) r%constraints = size(c%upper)
            if (allocated(c%matrix)) r%rows = size(c%matrix, 1)
            allocate (sides(max(r%constraints, r%rows, 1), 4), rows(max(n, 1), max(r%rows, 1)))
            if (allocated(c%lower)) call keep_side(1, r%constraints, c%lower, problem%constraint_lower)
            if (allocated(c%upper)) call keep_side(2, r%constraints, c%upper, problem%constraint_upper)
            if (allocated(c%linear_lower)) call keep_side(3, r%rows, c%linear_lower, problem%linear_lower)
            if (allocated(c%linear_upper)) call keep_side(4, r%rows, c%linear_upper, problem%linear_upper)
            if (r%rows > 0) then
                if (size(c%matrix, 2) /= n) r%refusal = 'the matrix does not have a column for each variable'
                if (size(c%matrix, 2) == n) rows(1:n, :) = transpose(c%matrix)
            end if
            problem%constraints = int(r%constraints, c_size_t)
            problem%linear_constraints = int(r%rows, c_size_t)
            problem%linear_matrix = c_loc(rows(1, 1))
            options%constraint_tolerance = c%tolerance
        end subroutine

        recursive subroutine keep_side(column, length, array, address)
            integer, intent(in) :: column, length
            real(c_double), intent(in) :: array(:)
            type(c_ptr), intent(out) :: address

            address = c_loc(sides(1, column))
            if (size(array) == length) sides(1:length, column) = array
            if (size(array) /= length) r%refusal = 'the sides of the constraints and the matrix differ in size'
        end subroutine
    end subroutine

    ! Runs to the end, on as many threads as there are workers. bobyqa_get_result then gives the answer, or the refusal.
    recursive subroutine bobyqa_run(solver, model)
        type(bobyqa_solver), intent(inout) :: solver
        class(bobyqa_model), intent(inout), target :: model
        type(worker_data), allocatable, target :: data(:)
        real(c_double), allocatable :: x(:)
        type(c_result) :: state
        integer :: k

        if (.not. c_associated(handle_of(solver))) return
        allocate (x(solver%run%n))
        state = c_get_result(solver%run%handle, x, c_null_ptr, c_null_ptr)
        ! Only a run that has not been refused has a sensible number of workers.
        if (state%status /= BOBYQA_RUNNING) return
        solver%run%model => model
        allocate (data(solver%run%workers))
        do k = 1, size(data)
            data(k)%run = c_loc(solver%run)
            data(k)%worker = int(k, c_int)
        end do
        state%status = c_run(solver%run%handle, c_funloc(evaluate), c_loc(data(1)))
    end subroutine

    ! Puts the next point in x. Its ticket is positive; 0 means that the run has ended, and a negative one is a status.
    recursive subroutine bobyqa_ask(solver, x, ticket)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(inout) :: x(:)
        integer, intent(out) :: ticket

        ticket = BOBYQA_INVALID_ARGUMENT
        if (.not. associated(solver%run)) return
        if (size(x) == solver%run%n) ticket = int(c_ask(solver%run%handle, x))
    end subroutine

    ! Gives the value for a ticket. The status is 0, or BOBYQA_MISUSE if the ticket is not out.
    recursive subroutine bobyqa_tell(solver, ticket, f, status)
        type(bobyqa_solver), intent(inout) :: solver
        integer, intent(in) :: ticket
        real(c_double), intent(in) :: f
        integer, intent(out), optional :: status
        integer :: code

        code = int(c_tell(handle_of(solver), int(ticket, c_int64_t), f))
        if (present(status)) status = code
    end subroutine

    ! The same for all that a bobyqa_function would store.
    recursive subroutine bobyqa_tell_values(solver, ticket, values, status)
        type(bobyqa_solver), intent(inout) :: solver
        integer, intent(in) :: ticket
        real(c_double), intent(in) :: values(:)
        integer, intent(out), optional :: status
        real(c_double), allocatable, target :: copy(:)
        integer :: code

        code = BOBYQA_INVALID_ARGUMENT
        if (associated(solver%run)) then
            allocate (copy(size(values)))
            copy = values
            code = BOBYQA_MISUSE
            if (size(values) == max(solver%run%residuals, 1) + solver%run%constraints) then
                code = int(c_tell_values(solver%run%handle, int(ticket, c_int64_t), c_loc(copy(1))))
            end if
        end if
        if (present(status)) status = code
    end subroutine

    ! Says that a ticket's worker is lost. Its point will be asked for again.
    recursive subroutine bobyqa_lose(solver, ticket, status)
        type(bobyqa_solver), intent(inout) :: solver
        integer, intent(in) :: ticket
        integer, intent(out), optional :: status
        integer :: code

        code = int(c_tell_values(handle_of(solver), int(ticket, c_int64_t), c_null_ptr))
        if (present(status)) status = code
    end subroutine

    recursive subroutine bobyqa_stop(solver)
        type(bobyqa_solver), intent(inout) :: solver

        call c_stop(handle_of(solver))
    end subroutine

    ! The best point and the state of the run, at any time.
    recursive subroutine bobyqa_get_result(solver, x, result, gradient, hessian)
        type(bobyqa_solver), intent(inout) :: solver
        real(c_double), intent(inout) :: x(:)
        type(bobyqa_result), intent(out) :: result
        real(c_double), intent(out), optional :: gradient(:), hessian(:, :)
        real(c_double), allocatable, target :: slopes(:), bends(:, :)
        type(c_ptr) :: addresses(2)
        type(c_result) :: raw
        integer :: n, i

        call refuse(result, 'the solver has not been created')
        if (.not. associated(solver%run)) return
        n = solver%run%n
        result%message = misfit(n, gradient, hessian)
        if (size(x) /= n) result%message = 'x does not have the size of the start'
        if (solver%run%refusal /= '') result%message = solver%run%refusal
        if (result%message /= '') return

        allocate (slopes(max(n, 1)), bends(max(n, 1), merge(max(n, 1), 1, present(hessian))))
        slopes = result%f
        bends = result%f
        addresses(1) = c_null_ptr
        addresses(2) = c_null_ptr
        if (present(gradient)) addresses(1) = c_loc(slopes(1))
        if (present(hessian)) addresses(2) = c_loc(bends(1, 1))
        raw = c_get_result(solver%run%handle, x, addresses(1), addresses(2))
        result%status = int(raw%status)
        result%f = raw%f
        result%evaluations = int(raw%evaluations)
        do i = 1, size(raw%message)
            if (raw%message(i) == c_null_char) exit
            result%message(i:i) = raw%message(i)
        end do
        if (present(gradient)) gradient = slopes(1:n)
        if (present(hessian)) hessian = bends(1:n, 1:n)
    end subroutine

    ! Further results, each optional. jacobian(k, i) is the derivative of residual k by variable i. If an array has the
    ! wrong size, the status is BOBYQA_INVALID_ARGUMENT.
    recursive subroutine bobyqa_get_details(solver, failures, noise, least_f, least_x, residuals, jacobian, covariance, &
            marks, constraints, status, tolerance, precision, standard_errors, correlation, degrees_of_freedom, minima)
        type(bobyqa_solver), intent(inout) :: solver
        integer, intent(out), optional :: failures, marks(:), status, degrees_of_freedom
        real(c_double), intent(out), optional :: noise, least_f, least_x(:), residuals(:), jacobian(:, :), covariance(:, :)
        real(c_double), intent(out), optional :: tolerance, precision, standard_errors(:), correlation(:, :)
        type(bobyqa_constraints), intent(inout), optional :: constraints
        type(bobyqa_minimum), allocatable, intent(out), optional :: minima(:)
        real(c_double), allocatable, target :: point(:), values(:), slopes(:, :), spread(:, :), limited(:, :)
        real(c_double), allocatable, target :: errors(:), cosines(:, :)
        integer(c_int), allocatable, target :: kinds(:)
        type(c_details) :: raw
        real(c_double) :: nan
        integer :: n, m, k, code

        if (present(status)) status = BOBYQA_INVALID_ARGUMENT
        if (present(minima)) allocate (minima(0))
        if (.not. associated(solver%run)) return
        n = solver%run%n
        m = solver%run%residuals
        if (n < 1 .or. misfit_of_fit(n, m, jacobian, covariance, marks) /= '' .or. misfit(n, least_x) /= '') return
        if (misfit(m, residuals) /= '' .or. misfit(n, standard_errors, correlation) /= '') return
        allocate (point(n), values(max(m, 1)), kinds(n), slopes(n, merge(max(m, 1), 1, present(jacobian))))
        k = solver%run%constraints + solver%run%rows
        allocate (spread(n, merge(n, 1, present(covariance))), limited(max(k, 1), 2))
        allocate (errors(n), cosines(n, merge(n, 1, present(correlation))))
        nan = transfer(NAN_BITS, nan)
        errors = nan
        cosines = nan
        point = nan
        values = nan
        slopes = nan
        spread = nan
        limited = nan
        kinds = BOBYQA_UNRELIABLE
        raw = no_details()
        raw%constraints = c_loc(limited(1, 1))
        raw%multipliers = c_loc(limited(1, 2))
        raw%least_x = c_loc(point(1))
        if (present(residuals)) raw%residuals = c_loc(values(1))
        if (present(jacobian)) raw%jacobian = c_loc(slopes(1, 1))
        if (present(covariance)) raw%covariance = c_loc(spread(1, 1))
        if (present(marks) .or. present(degrees_of_freedom)) raw%marks = c_loc(kinds(1))
        if (present(standard_errors)) raw%standard_errors = c_loc(errors(1))
        if (present(correlation)) raw%correlation = c_loc(cosines(1, 1))
        code = int(c_get_details(solver%run%handle, raw))
        if (present(status)) status = code
        if (present(failures)) failures = int(raw%failures)
        if (present(noise)) noise = raw%noise
        if (present(tolerance)) tolerance = raw%tolerance
        if (present(precision)) precision = raw%precision
        if (present(least_f)) least_f = raw%least_f
        if (present(least_x)) least_x = point
        if (present(residuals)) residuals = values(1:m)
        if (present(jacobian)) jacobian = transpose(slopes(:, 1:m))
        if (present(covariance)) covariance = spread
        if (present(marks)) marks = int(kinds)
        if (present(standard_errors)) standard_errors = errors
        if (present(correlation)) correlation = cosines
        if (present(degrees_of_freedom)) degrees_of_freedom = int(raw%degrees_of_freedom)
        if (present(constraints)) then
            constraints%violation = raw%violation
            constraints%values = limited(1:k, 1)
            constraints%multipliers = limited(1:k, 2)
        end if
        if (present(minima) .and. raw%minima > 0) call get_minima(solver%run, int(raw%minima), minima)
    end subroutine

    recursive subroutine get_minima(r, count, minima)
        type(run), intent(in) :: r
        integer, intent(in) :: count
        type(bobyqa_minimum), allocatable, intent(out) :: minima(:)
        real(c_double), allocatable, target :: points(:, :), values(:)
        type(c_details) :: raw
        integer :: k

        allocate (points(r%n, count), values(count))
        raw = no_details()
        raw%minima_room = int(count, c_size_t)
        raw%minima_x = c_loc(points(1, 1))
        raw%minima_f = c_loc(values(1))
        allocate (minima(merge(count, 0, c_get_details(r%handle, raw) == 0)))
        do k = 1, size(minima)
            minima(k)%x = points(:, k)
            minima(k)%f = values(k)
        end do
    end subroutine

    recursive function no_details() result(raw)
        type(c_details) :: raw
        real(c_double) :: nan

        nan = transfer(NAN_BITS, nan)
        raw = c_details(0_c_size_t, 0_c_int64_t, nan, nan, 0_c_int, nan, c_null_ptr, c_null_ptr, c_null_ptr, &
            c_null_ptr, c_null_ptr, nan, c_null_ptr, c_null_ptr, nan, nan, c_null_ptr, c_null_ptr, 0_c_size_t, &
            0_c_size_t, 0_c_size_t, c_null_ptr, c_null_ptr)
        raw%size = int(size(transfer(raw, [c_null_char])), c_size_t)
    end function

    recursive subroutine bobyqa_destroy(solver)
        type(bobyqa_solver), intent(inout) :: solver

        if (.not. associated(solver%run)) return
        call c_destroy(solver%run%handle)
        deallocate (solver%run)
    end subroutine

    recursive function handle_of(solver) result(handle)
        type(bobyqa_solver), intent(in) :: solver
        type(c_ptr) :: handle

        handle = c_null_ptr
        if (associated(solver%run)) handle = solver%run%handle
    end function

    ! What is wrong with the sizes of these outputs, if anything.
    recursive function misfit(n, vector, square) result(message)
        integer, intent(in) :: n
        real(c_double), intent(in), optional :: vector(:), square(:, :)
        character(len=64) :: message

        message = ''
        if (present(vector)) then
            if (size(vector) /= n) message = 'gradient does not have the size of x'
        end if
        if (present(square)) then
            if (size(square, 1) /= n .or. size(square, 2) /= n) message = 'hessian is not n by n'
        end if
    end function

    recursive function misfit_of_fit(n, m, jacobian, covariance, marks) result(message)
        integer, intent(in) :: n, m
        real(c_double), intent(in), optional :: jacobian(:, :), covariance(:, :)
        integer, intent(in), optional :: marks(:)
        character(len=64) :: message

        message = ''
        if (present(jacobian)) then
            if (size(jacobian, 1) /= m .or. size(jacobian, 2) /= n) message = 'jacobian is not m by n'
        end if
        if (present(covariance)) then
            if (size(covariance, 1) /= n .or. size(covariance, 2) /= n) message = 'covariance is not n by n'
        end if
        if (present(marks)) then
            if (size(marks) /= n) message = 'marks does not have the size of x'
        end if
    end function

    recursive subroutine to_c(text, letters)
        character(len=*), intent(in) :: text
        character(kind=c_char), allocatable, intent(inout) :: letters(:)
        integer :: i

        allocate (letters(len_trim(text) + 1))
        do i = 1, len_trim(text)
            letters(i) = text(i:i)
        end do
        letters(len_trim(text) + 1) = c_null_char
    end subroutine

    recursive subroutine refuse(result, message)
        type(bobyqa_result), intent(out) :: result
        character(len=*), intent(in) :: message

        result%status = BOBYQA_INVALID_ARGUMENT
        ! Not every compiler has ieee_value.
        result%f = transfer(NAN_BITS, result%f)
        result%evaluations = 0
        result%message = message
    end subroutine

    recursive integer(c_int) function evaluate(n, x, m, values, data) result(code) bind(c, name='bobyqa_modern_evaluate')
        integer(c_size_t), value :: n, m
        real(c_double), intent(in) :: x(n)
        real(c_double), intent(inout) :: values(m)
        type(worker_data), intent(in) :: data
        type(run), pointer :: r

        call c_f_pointer(data%run, r)
        call r%model%evaluate(x, values, int(data%worker))
        code = 0
    end function

    recursive subroutine evaluate_plain(self, x, values, worker)
        class(plain_model), intent(inout) :: self
        real(c_double), intent(in) :: x(:)
        real(c_double), intent(out) :: values(:)
        integer, intent(in) :: worker

        associate (unused => worker)
        end associate
        if (associated(self%objective)) then
            values(1) = self%objective(x)
        else
            call self%function(x, values)
        end if
    end subroutine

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
