/* The lightest coil spring for a load of 1000 lb, after Sandgren (1990), in inches and pounds. It has a whole number of
 * coils, and its wire comes in standard gauges. The whole box is searched, since each gauge has a minimum of its own. */
#include <bobyqa.h>
#include <stdio.h>

enum { COILS, DIAMETER, WIRE, VARIABLES };
static const double PI = 3.141592653589793, LOAD = 1000, PRELOAD = 300, SHEAR_MODULUS = 11.5e6;
static const double GAUGES[] = {0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5};

static int spring(size_t n, const double *x, size_t m, double *values, void *data) {
    double wire = x[WIRE], index = x[DIAMETER] / wire, stiffness = SHEAR_MODULUS * wire / (8 * x[COILS] * pow(index, 3));
    double wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index;
    (void)n, (void)m, (void)data;
    values[0] = PI * PI * x[DIAMETER] * wire * wire * (x[COILS] + 2) / 4; /* the volume of steel */
    values[1] = 8 * wahl * LOAD * index / (PI * wire * wire);             /* the shear stress */
    values[2] = LOAD / stiffness + 1.05 * (x[COILS] + 2) * wire;          /* the free length */
    values[3] = (LOAD - PRELOAD) / stiffness;                             /* the working stroke */
    values[4] = index;
    return 0;
}

int main(void) {
    double x[] = {20, 2, 0.5}, lower[] = {1, 0.6, 0}, upper[] = {70, 3, 1};
    double least[] = {-HUGE_VAL, -HUGE_VAL, 1.25, 3}, most[] = {189000, 14, HUGE_VAL, HUGE_VAL};
    double designs[3][VARIABLES], volumes[3];
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    problem.n = VARIABLES, problem.lower = lower, problem.upper = upper;
    problem.constraints = 4, problem.constraint_lower = least, problem.constraint_upper = most;
    options.integrality = (int[]){1, 0, 0};
    options.value_counts = (size_t[]){0, 0, sizeof GAUGES / sizeof *GAUGES}, options.values = GAUGES;
    options.search = BOBYQA_SEARCH_GLOBAL, options.max_evaluations = 600;
    options.details = &details, details.minima_room = 3, details.minima_x = designs[0], details.minima_f = volumes;

    bobyqa_result result = bobyqa_solve(&problem, x, spring, NULL, &options);
    puts(result.message);
    for (size_t k = 0; k < details.minima && k < details.minima_room; k++)
        printf("%.0f coils of %.4f in, wire %.3f in: %.4f cubic inches\n", designs[k][COILS], designs[k][DIAMETER], designs[k][WIRE], volumes[k]);
    return result.status < 0;
}
