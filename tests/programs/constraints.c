/* Constraints together with the rest of the interface. */
#include <bobyqa.h>

#include "check.h"

#define INF INFINITY
static const double ROW[] = {1, 1, 1, 1}, SIDES[] = {-INF, 10.9}, LOWER[] = {1, 1, 1, 1}, UPPER[] = {5, 5, 5, 5};
static int calls;

/* Problem 71 of Hock and Schittkowski, with a linear constraint that cuts off its answer. The data scale the product. */
static int product(size_t n, const double *x, size_t m, double *v, void *data) {
    CHECK(n == 4 && m == 3 && x[0] + x[1] + x[2] + x[3] <= SIDES[1] + 1e-9);
    __atomic_add_fetch(&calls, 1, __ATOMIC_RELAXED);
    v[0] = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
    v[1] = (x[0] * x[1] * x[2] * x[3] - 24) * (data ? *(double *)data : 1);
    v[2] = x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3];
    return 0;
}

static bobyqa_problem product_problem(void) {
    static const double low[] = {0, 40}, high[] = {INF, 40};
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = 4, problem.lower = LOWER, problem.upper = UPPER;
    problem.constraints = 2, problem.constraint_lower = low, problem.constraint_upper = high;
    problem.linear_constraints = 1, problem.linear_matrix = ROW, problem.linear_upper = SIDES + 1;
    return problem;
}

static bobyqa_result solved(bobyqa_problem problem, const bobyqa_options *options, void *data) {
    return calls = 0, bobyqa_solve(&problem, (double[]){1, 5, 5, 1}, product, data, options);
}

static void multipliers_give_the_price_of_a_side(void) {
    double values[3], y[3];
    bobyqa_problem problem = product_problem();
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.details = &details, details.constraints = values, details.multipliers = y, options.constraint_tolerance = 1e-9;
    bobyqa_result result = solved(problem, &options, NULL);
    CHECK(result.status == BOBYQA_CONVERGED && details.violation <= 1e-9 && fabs(values[1] - 40) <= 1e-9);
    problem.constraint_lower = (double[]){1e-3, 40}, options.details = NULL;
    CHECK(y[0] < 0 && fabs((solved(problem, &options, NULL).f - result.f) / 1e-3 + y[0]) < 0.02 * -y[0]);
}

static void works_at_any_size_and_with_workers(void) {
    double right = solved(product_problem(), NULL, NULL).f;
    for (int k = 0; k < 4; k++) {
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.workers = k < 2 ? 1 : 5;
        bobyqa_result result = solved(product_problem(), &options, &(double){k % 2 ? 1e8 : 1});
        if (result.status) fprintf(stderr, "%d: %s\n", k, result.message);
        CHECK(result.status == BOBYQA_CONVERGED && fabs(result.f - right) < 1e-5);
    }
}

/* The order of arrival decides among the local minima. A bound shuts out those beside the answer, with x[1] < x[2]. */
static void works_in_any_order_of_arrival(void) {
    double right = solved(product_problem(), NULL, NULL).f;
    bobyqa_problem problem = product_problem();
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    problem.lower = (double[]){1, 4.4, 1, 1}, options.workers = 5, options.asynchronous = 1;
    for (uint64_t seed = 0; seed < 40; seed++) {
        bobyqa_solver *solver = bobyqa_create_problem(&problem, (double[]){1, 5, 5, 1}, &options);
        double x[5][4], v[3];
        int64_t tickets[5];
        for (int k = 0; k < 5; k++) CHECK((tickets[k] = bobyqa_ask(solver, x[k])) > 0);
        for (int k = 0; tickets[k] > 0; tickets[k] = bobyqa_ask(solver, x[k])) {
            k = (fold(seed, x[k], 4) >> 32) % 5;
            product(4, x[k], 3, v, &(double){seed % 2 ? 1e8 : 1});
            CHECK(bobyqa_tell_values(solver, tickets[k], v) == 0);
        }
        bobyqa_result result = bobyqa_get_result(solver, NULL, NULL, NULL);
        CHECK(result.status == BOBYQA_CONVERGED && fabs(result.f - right) < 1e-5);
        bobyqa_destroy(solver);
    }
}

static void resumes_from_its_journal(void) {
    bobyqa_result whole = solved(product_problem(), NULL, NULL);
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.journal = "constrained.csv", options.max_evaluations = 12, remove(options.journal);
    CHECK(solved(product_problem(), &options, NULL).status == BOBYQA_MAX_EVALUATIONS);
    CHECK(solved(product_problem(), &options, &(double){2}).status == BOBYQA_JOURNAL_ERROR);
    options.max_evaluations = BOBYQA_AUTO_COUNT;
    CHECK(solved(product_problem(), &options, NULL).f == whole.f && calls <= whole.evaluations - 10);
}

static void names_a_constraint_that_cannot_be_met(void) {
    bobyqa_problem problem = product_problem();
    problem.constraint_lower = (double[]){0, 140}, problem.constraint_upper = NULL;
    bobyqa_result result = solved(problem, NULL, NULL);
    CHECK(result.status == BOBYQA_INFEASIBLE && strstr(result.message, "violates constraint 1"));
}

static int pinned(size_t n, const double *x, size_t m, double *v, void *data) {
    return (void)n, (void)m, (void)data, CHECK(fabs(x[0] - 1) + fabs(x[1] - 2) < 1e-9), v[0] = x[0] - x[1], 0;
}

static void takes_a_single_feasible_point(void) {
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = 2, problem.linear_constraints = 4, problem.linear_matrix = (double[]){1, 0, 0, 1, -1, -1, 2, 0};
    problem.linear_lower = (double[]){1, 2, -3, 2};
    bobyqa_result result = bobyqa_solve(&problem, (double[]){7, -7}, pinned, NULL, NULL);
    CHECK(result.status == BOBYQA_CONVERGED && result.evaluations == 1);
}

static int noisy(size_t n, const double *x, size_t m, double *v, void *data) {
    product(n, x, m, v, NULL);
    return v[0] += 1e-3 * ((double)(fold(*(uint64_t *)data, (double[]){calls, 1, 2}, 3) >> 11) * 0x1p-52 - 1), 0;
}

static void stays_feasible_under_noise(void) {
    double right = solved(product_problem(), NULL, NULL).f;
    for (uint64_t seed = 0; seed < 3; seed++) {
        double x[] = {1, 5, 5, 1}, v[3];
        bobyqa_problem problem = product_problem();
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.max_evaluations = 300;
        CHECK(bobyqa_solve(&problem, x, noisy, &seed, &options).status >= 0);
        CHECK(!product(4, x, 3, v, NULL) && v[0] < right + 5e-3 && v[1] >= -1e-6 && fabs(v[2] - 40) <= 1e-6);
    }
}

#define REFUSES(setting, cause)                                                      \
    {                                                                                \
        bobyqa_problem p = product_problem();                                        \
        bobyqa_options o = BOBYQA_OPTIONS_INIT;                                      \
        bobyqa_result result = (setting, solved(p, &o, NULL));                       \
        CHECK(result.status == BOBYQA_INVALID_ARGUMENT && !calls && strstr(result.message, cause)); \
    }

static void refuses_before_any_evaluation(void) {
    REFUSES((p.linear_matrix = (double[]){1, 1, NAN, 1}), "linear_matrix has NaN in row 0, column 2")
    REFUSES(p.linear_matrix = NULL, "linear_matrix is NULL")
    REFUSES(p.linear_lower = (double[]){12}, "linear_lower[0] = 12 is above")
    REFUSES((p.constraint_lower = (double[]){0, 41}), "constraint_lower[1] = 41 is above")
    REFUSES(p.constraints = (size_t)-1, "past the limit")
    REFUSES(o.method = BOBYQA_METHOD_2009, "takes no constraints")
    REFUSES(o.constraint_tolerance = -1, "constraint_tolerance")
}

CHECKS(NAMED(multipliers_give_the_price_of_a_side), NAMED(works_at_any_size_and_with_workers), NAMED(works_in_any_order_of_arrival),
       NAMED(resumes_from_its_journal), NAMED(names_a_constraint_that_cannot_be_met), NAMED(takes_a_single_feasible_point),
       NAMED(stays_feasible_under_noise), NAMED(refuses_before_any_evaluation))
