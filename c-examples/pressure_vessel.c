/* The cheapest steel tank, a cylinder with two half spheres, that holds 20 cubic metres at 2 MPa.
 * The limits on stress and volume come from the same call as the cost. That on the overall length is linear. */
#include <bobyqa.h>
#include <stdio.h>

enum { RADIUS, LENGTH, SHELL, HEAD, VARIABLES };
static const double PI = 3.141592653589793, PRESSURE = 2e6, DENSITY = 7850;

static int tank(size_t n, const double *x, size_t m, double *values, void *data) {
    double r = x[RADIUS], shell = 2 * PI * r * x[LENGTH] * x[SHELL], heads = 4 * PI * r * r * x[HEAD];
    (void)n, (void)m, (void)data;
    values[0] = DENSITY * (2 * shell + 7 * heads); /* a formed head costs more for each kilogram */
    values[1] = PRESSURE * r / x[SHELL];
    values[2] = PRESSURE * r / (2 * x[HEAD]);
    values[3] = PI * r * r * (x[LENGTH] + 4 * r / 3);
    return 0;
}

int main(void) {
    double x[] = {1, 3, 0.03, 0.03}, lower[] = {0.2, 0.5, 0.002, 0.002}, upper[] = {3, 20, 0.1, 0.1};
    double least[] = {-HUGE_VAL, -HUGE_VAL, 20}, most[] = {1.4e8, 1.4e8, HUGE_VAL};
    double overall[] = {2, 1, 0, 0}, longest[] = {8}, prices[4];
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    problem.n = VARIABLES, problem.lower = lower, problem.upper = upper;
    problem.constraints = 3, problem.constraint_lower = least, problem.constraint_upper = most;
    problem.linear_constraints = 1, problem.linear_matrix = overall, problem.linear_upper = longest;
    options.details = &details, details.multipliers = prices;

    bobyqa_result result = bobyqa_solve(&problem, x, tank, NULL, &options);
    printf("%s, after %d evaluations\n", result.message, (int)result.evaluations);
    printf("radius %.3f m, shell %.1f mm, heads %.1f mm, cost %.0f\n", x[RADIUS], 1e3 * x[SHELL], 1e3 * x[HEAD], result.f);
    printf("one more cubic metre would cost %.1f thousand\n", -prices[2] / 1e3);
    return result.status != BOBYQA_CONVERGED;
}
