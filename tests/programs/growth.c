/* What the C interface has gained since its first release: residuals, asynchronous runs, details, and ways to stop. */
#include <bobyqa.h>
#include <time.h>

#include "check.h"

/* a exp(-b t) + c + d, where only c + d matters. */
static int decay(size_t n, const double *p, size_t m, double *values, void *data) {
    for (size_t k = 0; k < m; k++) values[k] = p[0] * exp(-p[1] * (double)k) + p[2] + p[3] - 5 * exp(-0.3 * (double)k) - 1 + 0.01 * sin(7.0 * (double)k);
    return (void)n, data && --*(int *)data == 0 ? BOBYQA_INTERRUPT : 0;
}

static bobyqa_problem decay_problem(void) {
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = 4, problem.residuals = 20;
    return problem;
}

static void marks_what_the_data_do_not_fix(void) {
    double x[4] = {1, 1, 0.5, 0.2}, lower[4] = {0, 0, -9, -9}, upper[4] = {9, 9, 9, 9}, covariance[16], jacobian[80], residuals[20], right[20];
    int marks[4];
    bobyqa_problem problem = decay_problem();
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    problem.lower = lower, problem.upper = upper, options.details = &details, options.covariance = covariance;
    details.jacobian = jacobian, details.residuals = residuals, details.marks = marks;
    CHECK(bobyqa_solve(&problem, x, decay, NULL, &options).status == BOBYQA_CONVERGED);
    CHECK(!decay(4, x, 20, right, NULL) && !memcmp(right, residuals, sizeof right));
    for (int k = 0; k < 20; k++) CHECK(fabs(jacobian[4 * k + 1] + k * x[0] * exp(-x[1] * k)) < 1e-3 && fabs(jacobian[4 * k + 3] - 1) < 1e-3);
    CHECK(marks[1] == BOBYQA_DETERMINED && marks[2] == BOBYQA_UNDETERMINED && marks[3] == BOBYQA_UNDETERMINED && isinf(covariance[15]));
    double variance = covariance[5];

    lower[3] = upper[3] = 0, bobyqa_solve(&problem, x, decay, NULL, &options);
    CHECK(marks[2] == BOBYQA_DETERMINED && marks[3] == BOBYQA_FIXED && covariance[15] == 0 && fabs(covariance[5] / variance - 1) < 0.01);
    upper[0] = 4, bobyqa_solve(&problem, x, decay, NULL, &options);
    CHECK(x[0] == 4 && marks[0] == BOBYQA_ON_BOUND && isnan(covariance[0]) && covariance[5] > 0);
}

static void pays_for_errors_only_if_they_are_asked_for(void) {
    double x[3][4] = {{1, 1, 0.5, 0}, {1, 1, 0.5, 0}, {1, 1, 0.5, 0}}, lower[4] = {0, 0, -9, 0}, upper[4] = {9, 9, 9, 0};
    double errors[4], known[4], correlation[16], deviations[20];
    bobyqa_problem problem = decay_problem();
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    problem.lower = lower, problem.upper = upper, options.details = &details;
    int64_t bare = bobyqa_solve(&problem, x[0], decay, NULL, &options).evaluations;
    details.standard_errors = errors, details.correlation = correlation;
    bobyqa_result result = bobyqa_solve(&problem, x[1], decay, NULL, &options);
    CHECK(result.evaluations > bare && result.evaluations <= bare + 3 && details.degrees_of_freedom == 17);
    CHECK(correlation[0] == 1 && fabs(correlation[1]) < 1 && isnan(correlation[3]) && errors[3] == 0);

    for (int k = 0; k < 20; k++) deviations[k] = 2 * sqrt(result.f / 17);
    options.deviations = deviations, details.standard_errors = known;
    CHECK(fabs(bobyqa_solve(&problem, x[2], decay, NULL, &options).f - 17.0 / 4) < 1e-6 && fabs(known[1] / errors[1] - 2) < 1e-3);
}

static void refuses(const bobyqa_problem *problem, bobyqa_function function, const bobyqa_options *options, const char *cause) {
    double x[4] = {1, 2, 3, 4};
    bobyqa_result result = bobyqa_solve(problem, x, function, NULL, options);
    if (!strstr(result.message, cause)) fprintf(stderr, "%s\n", result.message);
    CHECK(result.status < 0 && !result.evaluations && strstr(result.message, cause) && x[3] == 4);
}
#define REFUSES(setting, cause) { bobyqa_problem p = decay_problem(); bobyqa_options o = BOBYQA_OPTIONS_INIT; setting, refuses(&p, decay, &o, cause); }

static void names_the_cause_of_a_refusal(void) {
    bobyqa_problem problem = decay_problem();
    refuses(NULL, decay, NULL, "problem is NULL"), refuses(&problem, NULL, NULL, "function is NULL");
    REFUSES(p.size = 0, "BOBYQA_PROBLEM_INIT")
    REFUSES(p.residuals = (size_t)-1, "residuals = -1")
    REFUSES(p.residuals = (size_t)1 << 61, "past the limit")
    REFUSES(o.method = BOBYQA_METHOD_2009, "takes no residuals")
    REFUSES(o.loss = 4, "loss = 4")
    REFUSES(o.f_scale = -1, "f_scale = -1")
    REFUSES(o.deviations = ((double[20]){1, -2}), "deviations[1] = -2")
    REFUSES((o.loss = BOBYQA_LOSS_HUBER, p.residuals = 0), "a loss needs residuals")
    REFUSES(o.relative_tolerance = NAN, "relative_tolerance")
    REFUSES(o.details = &(bobyqa_details){0}, "BOBYQA_DETAILS_INIT")
    REFUSES((o.journal = "fit.csv", bobyqa_solve(&p, (double[]){1, 2, 3, 4}, decay, NULL, &o), p.residuals = 19), "residuals = 20 and not 19")
}

static void goes_on_after_an_interrupt_or_a_lost_worker(void) {
    double start[4] = {1, 1, 0.5, 0.2}, x[4], y[4];
    bobyqa_problem problem = decay_problem();
    bobyqa_solver *solver = bobyqa_create_problem(&problem, start, NULL);
    int countdown = 9;
    CHECK(!bobyqa_run(solver, decay, &countdown) && bobyqa_get_result(solver, x, NULL, NULL).evaluations == 8);
    int64_t ticket = bobyqa_ask(solver, x);
    CHECK(bobyqa_tell(solver, ticket, 1) == BOBYQA_MISUSE && !bobyqa_tell_values(solver, ticket, NULL));
    CHECK(bobyqa_ask(solver, y) == ticket && !memcmp(x, y, sizeof x) && !bobyqa_run(solver, decay, NULL));
    CHECK(bobyqa_get_result(solver, x, NULL, NULL).evaluations == bobyqa_solve(&problem, start, decay, NULL, NULL).evaluations);
    CHECK(!memcmp(x, start, sizeof x));
    bobyqa_destroy(solver);
}

static void stops_and_still_takes_what_is_out(void) {
    double x[2] = {0, 0};
    bobyqa_solver *solver = bobyqa_create(2, x, NULL, NULL, NULL);
    int64_t ticket = bobyqa_ask(solver, x);
    bobyqa_stop(solver), bobyqa_stop(NULL);
    CHECK(!bobyqa_ask(solver, x) && !bobyqa_tell(solver, ticket, 7));
    bobyqa_result result = bobyqa_get_result(solver, x, NULL, NULL);
    CHECK(result.status == BOBYQA_STOPPED && result.f == 7);
    bobyqa_destroy(solver);
}

static double failing(size_t n, const double *x, void *data) { return (void)data, x[1] < -0.2 ? NAN : valley(n, x); }

static void runs_asynchronously_on_threads(void) {
    for (int method = 0; method < 2; method++) {
        double x[3] = {0.3, 0, 0};
        bobyqa_options options;
        CHECK(bobyqa_options_init(&options, 7) == BOBYQA_INVALID_ARGUMENT && !bobyqa_options_init(&options, sizeof options));
        options.workers = 4, options.asynchronous = 1, options.method = method;
        bobyqa_result result = bobyqa_minimize(3, x, NULL, NULL, failing, NULL, &options);
        CHECK(result.status == BOBYQA_CONVERGED && result.f < 1e-9 && result.f == valley(3, x));
    }
    CHECK(!strcmp(bobyqa_version(), VERSION));
}

typedef struct {
    _Atomic int is_busy;
    int calls;
} workspace;

static double in_a_workspace(size_t n, const double *x, void *data) {
    workspace *own = data;
    CHECK(!own->is_busy++);
    nanosleep(&(struct timespec){0, 100000 * (1 + own->calls++ % 3)}, NULL);
    own->is_busy--;
    return valley(n, x);
}

static void each_worker_has_its_own_data(void) {
    for (int is_asynchronous = 0; is_asynchronous < 2; is_asynchronous++) {
        workspace all[4] = {{0, 0}};
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.workers = 3, options.asynchronous = is_asynchronous, options.worker_data_size = sizeof *all, options.max_evaluations = 40;
        /* With so many variables the budget is spent, in whatever order the values come. */
        bobyqa_minimize(10, (double[10]){0}, NULL, NULL, in_a_workspace, all, &options);
        CHECK(all[0].calls + all[1].calls + all[2].calls == 40 && all[0].calls && all[1].calls && all[2].calls && !all[3].calls);
    }
}

static double with_null(size_t n, const double *x, void *data) { return CHECK(!data), valley(n, x); }

static void the_options_may_end_before_the_worker_data(void) {
    bobyqa_options options;
    options.worker_data_size = 8;
    CHECK(!bobyqa_options_init(&options, offsetof(bobyqa_options, worker_data_size)) && options.worker_data_size == 8);
    options.workers = 3;
    CHECK(bobyqa_minimize(2, (double[]){0, 0}, NULL, NULL, with_null, NULL, &options).status == BOBYQA_CONVERGED);
}

static double raised(size_t n, const double *x, void *data) { return (void)data, 5 + valley(n, x); }

static void a_declared_precision_is_the_least_tolerance(void) {
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.details = &details, options.relative_precision = 1e-5;
    bobyqa_result result = bobyqa_minimize(2, (double[]){0, 0}, NULL, NULL, raised, NULL, &options);
    CHECK(result.status == BOBYQA_CONVERGED && result.f < 5.001 && strstr(result.message, "about 6 digits"));
    CHECK(fabs(details.precision - 5e-5) < 1e-7 && details.tolerance == details.precision);

    details.size = offsetof(bobyqa_details, tolerance), details.tolerance = details.least_f = -1;
    bobyqa_minimize(2, (double[]){0, 0}, NULL, NULL, raised, NULL, &options);
    CHECK(details.tolerance == -1 && details.least_f == result.f);
}

CHECKS(NAMED(a_declared_precision_is_the_least_tolerance),
       NAMED(marks_what_the_data_do_not_fix), NAMED(pays_for_errors_only_if_they_are_asked_for),
       NAMED(names_the_cause_of_a_refusal), NAMED(goes_on_after_an_interrupt_or_a_lost_worker),
       NAMED(stops_and_still_takes_what_is_out), NAMED(runs_asynchronously_on_threads), NAMED(each_worker_has_its_own_data),
       NAMED(the_options_may_end_before_the_worker_data))
