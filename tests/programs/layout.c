/* Holds the header to what has been released: the layouts on 64-bit targets, the constants and the signatures.
 * Lines may be added here, and the size of the options may grow. Nothing else may change. */
#include <bobyqa.h>

#define HOLDS(condition) _Static_assert(condition, #condition);
#define IS(expression, type) HOLDS(_Generic(expression, type: 1, default: 0))
#define FIELD(structure, name, offset, type) HOLDS(offsetof(structure, name) == offset) IS((structure){0}.name, type)
#define OPTION(name, offset, type) FIELD(bobyqa_options, name, offset, type)

HOLDS(sizeof(bobyqa_options) == 296)
OPTION(size, 0, size_t) OPTION(method, 8, int) OPTION(noisy, 12, int) OPTION(initial_radius, 16, double)
OPTION(final_radius, 24, double) OPTION(scales, 32, const double *) OPTION(max_evaluations, 40, int64_t)
OPTION(target, 48, double) OPTION(time_limit, 56, double) OPTION(interpolation_points, 64, int) OPTION(workers, 68, int)
OPTION(verbose, 72, int) OPTION(trust_journal, 76, int) OPTION(journal, 80, const char *)
OPTION(known_journal, 88, const char *) OPTION(known_count, 96, size_t) OPTION(known_x, 104, const double *)
OPTION(known_f, 112, const double *) OPTION(progress, 120, int (*)(const bobyqa_progress *, void *))
OPTION(progress_data, 128, void *) OPTION(gradient, 136, double *) OPTION(hessian, 144, double *)
OPTION(asynchronous, 152, int) OPTION(absolute_tolerance, 160, double) OPTION(relative_tolerance, 168, double)
OPTION(covariance, 176, double *) OPTION(details, 184, bobyqa_details *) OPTION(constraint_tolerance, 192, double)
OPTION(worker_data_size, 200, size_t) OPTION(absolute_precision, 208, double) OPTION(relative_precision, 216, double)
OPTION(measure_covariance, 224, int) OPTION(loss, 228, int) OPTION(f_scale, 232, double) OPTION(deviations, 240, const double *)
OPTION(covariance_factor, 248, double) OPTION(log_scale, 256, const int *) OPTION(integrality, 264, const int *)
OPTION(value_counts, 272, const size_t *) OPTION(values, 280, const double *) OPTION(search, 288, int) OPTION(seed, 292, int)

#define PROBLEM(name, offset, type) FIELD(bobyqa_problem, name, offset, type)
PROBLEM(size, 0, size_t) PROBLEM(n, 8, size_t) PROBLEM(lower, 16, const double *) PROBLEM(upper, 24, const double *)
PROBLEM(residuals, 32, size_t) PROBLEM(constraints, 40, size_t) PROBLEM(constraint_lower, 48, const double *)
PROBLEM(constraint_upper, 56, const double *) PROBLEM(linear_constraints, 64, size_t) PROBLEM(linear_matrix, 72, const double *)
PROBLEM(linear_lower, 80, const double *) PROBLEM(linear_upper, 88, const double *)

#define DETAIL(name, offset, type) FIELD(bobyqa_details, name, offset, type)
DETAIL(size, 0, size_t) DETAIL(failures, 8, int64_t) DETAIL(noise, 16, double) DETAIL(radius, 24, double)
DETAIL(vector_bits, 32, int) DETAIL(least_f, 40, double) DETAIL(least_x, 48, double *) DETAIL(residuals, 56, double *)
DETAIL(jacobian, 64, double *) DETAIL(covariance, 72, double *) DETAIL(marks, 80, int *) DETAIL(violation, 88, double)
DETAIL(constraints, 96, double *) DETAIL(multipliers, 104, double *) DETAIL(tolerance, 112, double) DETAIL(precision, 120, double)
DETAIL(standard_errors, 128, double *) DETAIL(correlation, 136, double *) DETAIL(degrees_of_freedom, 144, size_t)
DETAIL(minima, 152, size_t) DETAIL(minima_room, 160, size_t) DETAIL(minima_x, 168, double *) DETAIL(minima_f, 176, double *)

HOLDS(sizeof(bobyqa_result) == 280)
FIELD(bobyqa_result, status, 0, int) FIELD(bobyqa_result, f, 8, double) FIELD(bobyqa_result, evaluations, 16, int64_t)
FIELD(bobyqa_result, message, 24, char *)

FIELD(bobyqa_progress, evaluations, 0, int64_t) FIELD(bobyqa_progress, n, 8, size_t)
FIELD(bobyqa_progress, x, 16, const double *) FIELD(bobyqa_progress, f, 24, double)
FIELD(bobyqa_progress, radius, 32, double)

HOLDS(BOBYQA_METHOD_DEFAULT == 0 && BOBYQA_METHOD_2009 == 1 && BOBYQA_AUTO_COUNT == -2147483647)
HOLDS(BOBYQA_CONVERGED == 0 && BOBYQA_TARGET_REACHED == 1 && BOBYQA_MAX_EVALUATIONS == 2 && BOBYQA_TIME_LIMIT == 3)
HOLDS(BOBYQA_STOPPED == 4 && BOBYQA_ROUNDING_LIMIT == 5 && BOBYQA_NOISE_LIMIT == 6 && BOBYQA_UNBOUNDED == 7)
HOLDS(BOBYQA_RUNNING == 8 && BOBYQA_INVALID_ARGUMENT == -1 && BOBYQA_OUT_OF_MEMORY == -2 && BOBYQA_NO_USABLE_VALUE == -3)
HOLDS(BOBYQA_JOURNAL_ERROR == -4 && BOBYQA_MISUSE == -5 && BOBYQA_INTERNAL_ERROR == -6 && BOBYQA_PENDING == -7)
HOLDS(BOBYQA_STALLED == 9 && BOBYQA_INFEASIBLE == 10 && BOBYQA_INTERRUPT == -2147483647)
HOLDS(BOBYQA_DETERMINED == 0 && BOBYQA_FIXED == 1 && BOBYQA_ON_BOUND == 2 && BOBYQA_UNDETERMINED == 3 && BOBYQA_UNRELIABLE == 4)
HOLDS(BOBYQA_LOSS_LINEAR == 0 && BOBYQA_LOSS_SOFT_L1 == 1 && BOBYQA_LOSS_HUBER == 2 && BOBYQA_LOSS_CAUCHY == 3)
HOLDS(BOBYQA_SEARCH_LOCAL == 0 && BOBYQA_SEARCH_GLOBAL == 1)

#define POWELLS const int *, const int *, double *, const double *, const double *, const double *, const double *, \
                const int *, const int *, double *
IS(bobyqa_, void (*)(POWELLS, void (*)(const int *, const double *, double *)))
IS(bobyqa_legacy, void (*)(POWELLS, void (*)(const int *, const double *, double *, void *), void *))
IS(bobyqa_minimize, bobyqa_result (*)(size_t, double *, const double *, const double *,
                                      double (*)(size_t, const double *, void *), void *, const bobyqa_options *))
IS(bobyqa_create, bobyqa_solver *(*)(size_t, const double *, const double *, const double *, const bobyqa_options *))
IS(bobyqa_ask, int64_t (*)(bobyqa_solver *, double *))
IS(bobyqa_tell, int (*)(bobyqa_solver *, int64_t, double))
IS(bobyqa_get_result, bobyqa_result (*)(bobyqa_solver *, double *, double *, double *))
IS(bobyqa_destroy, void (*)(bobyqa_solver *))
#define FUNCTION int (*)(size_t, const double *, size_t, double *, void *)
IS(bobyqa_solve, bobyqa_result (*)(const bobyqa_problem *, double *, FUNCTION, void *, const bobyqa_options *))
IS(bobyqa_create_problem, bobyqa_solver *(*)(const bobyqa_problem *, const double *, const bobyqa_options *))
IS(bobyqa_tell_values, int (*)(bobyqa_solver *, int64_t, const double *))
IS(bobyqa_run, int (*)(bobyqa_solver *, FUNCTION, void *))
IS(bobyqa_stop, void (*)(bobyqa_solver *))
IS(bobyqa_get_details, int (*)(bobyqa_solver *, bobyqa_details *))
IS(bobyqa_options_init, int (*)(bobyqa_options *, size_t))
IS(bobyqa_version, const char *(*)(void))

int main(void) { return BOBYQA_AUTO_RADIUS != -1.2345e300; }
