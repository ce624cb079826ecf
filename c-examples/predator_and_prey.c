/* Fits the Lotka-Volterra equations to yearly counts, and prints each estimate with its standard error.
 * The counts are made up: the model's own, with a tenth of scatter. */
#include <bobyqa.h>
#include <stdio.h>

enum { YEARS = 15, STEPS = 40, N = 6 };
static const double COUNTS[YEARS][2] = {
    {33.1, 6.3}, {45.8, 7.3}, {70.6, 12.8}, {76.7, 25.4}, {39.7, 42.2}, {18.3, 39.2}, {13.9, 27.5}, {13.8, 20.2},
    {17.3, 8.7}, {22.1, 6.7}, {29.7, 6.9}, {44.6, 5.6}, {64.4, 10.8}, {59.9, 22.7}, {40.8, 44.0}};

static void slope(const double *p, const double *y, double t, const double *way, double *rates) {
    double prey = y[0] + t * way[0], predators = y[1] + t * way[1];
    rates[0] = prey * (p[0] - p[1] * predators), rates[1] = predators * (p[3] * prey - p[2]);
}

/* The residuals are the logarithms of the model over the counts. The library sums their squares. */
static int residuals(size_t n, const double *p, size_t m, double *values, void *data) {
    double y[2] = {p[4], p[5]}, h = 1.0 / STEPS, k[4][2];
    (void)n, (void)m, (void)data;
    for (int year = 0; year < YEARS; year++) {
        if (!(y[0] > 0 && y[1] > 0)) return 1; /* it has failed here, and the run goes on */
        for (int i = 0; i < 2; i++) values[2 * year + i] = log(y[i] / COUNTS[year][i]);
        for (int step = 0; step < STEPS; step++) {
            slope(p, y, 0, y, k[0]), slope(p, y, h / 2, k[0], k[1]), slope(p, y, h / 2, k[1], k[2]), slope(p, y, h, k[2], k[3]);
            for (int i = 0; i < 2; i++) y[i] += h / 6 * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]);
        }
    }
    return 0;
}

int main(void) {
    static const char *const NAMES[N] = {"births", "predation", "deaths", "conversion", "first prey", "first predators"};
    double p[N] = {0.5, 0.03, 0.7, 0.02, 30, 5}, lower[N] = {0}, covariance[N * N];
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = N, problem.lower = lower, problem.residuals = 2 * YEARS;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.covariance = covariance;

    bobyqa_result result = bobyqa_solve(&problem, p, residuals, NULL, &options);

    printf("%s, after %d evaluations\n", result.message, (int)result.evaluations);
    for (int i = 0; i < N; i++) printf("%-15s %.3g +- %.2g\n", NAMES[i], p[i], sqrt(covariance[i * N + i]));
    return result.status < 0;
}
