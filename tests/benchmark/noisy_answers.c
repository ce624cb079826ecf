/* How good the answer is under noise: the model's minimum, beside the point with the least observed value.
 *
 * Each problem has its least value at 0 and normal noise of 0.01, and is run 30 times with 100(n+1) evaluations. A row has the
 * median and the worst true F at each of the two points, the mean error of each one's value, and the estimate of the noise. */
#include <bobyqa.h>
#include <stdio.h>
#include <stdlib.h>

enum { RUNS = 30, MOST = 8 };
static const double NOISE = 0.01;
static uint64_t state;

static double uniform(void) {
    uint64_t z = state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u, z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}

static double truth(int shape, size_t n, const double *x) {
    double f = 0;
    for (size_t i = 0; i < n; i++) {
        double u = x[i] - 1, next = x[(i + 1) % n] - 1;
        f += shape == 0 ? (double)(i + 1) * pow(u + 0.3 * next, 2) : shape == 1 ? exp(u) - 1 - u : u * u + (i + 1 < n) * 10 * pow(next - 0.5 * u * u, 2);
    }
    return f;
}

static double objective(size_t n, const double *x, void *shape) {
    double length = sqrt(-2 * log(1 - uniform()));
    return truth(*(int *)shape, n, x) + NOISE * length * cos(6.283185307179586 * uniform());
}

static int ascending(const void *a, const void *b) { return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b); }

int main(void) {
    static const char *const NAMES[] = {"bowl", "lopsided", "valley"};
    puts("| Problem | n | True F, median | at least_x | worst | at least_x | Error of f | of least_f | Noise |\n|-|-|-|-|-|-|-|-|-|");
    for (int shape = 0; shape < 3; shape++)
        for (size_t n = 2; n <= 6; n += 4) {
            double answer[RUNS], at_least[RUNS], bias = 0, least_bias = 0, noise = 0, x[MOST], least[MOST];
            for (int k = 0; k < RUNS; k++) {
                state = (uint64_t)(1000 * shape + k);
                for (size_t i = 0; i < n; i++) x[i] = 1.2 + 0.6 * uniform() + (shape < 2);
                bobyqa_details details = BOBYQA_DETAILS_INIT;
                bobyqa_options options = BOBYQA_OPTIONS_INIT;
                details.least_x = least, options.details = &details, options.max_evaluations = 100 * ((int64_t)n + 1);
                bobyqa_result result = bobyqa_minimize(n, x, NULL, NULL, objective, &shape, &options);
                answer[k] = truth(shape, n, x), at_least[k] = truth(shape, n, least);
                bias += (result.f - answer[k]) / RUNS, least_bias += (details.least_f - at_least[k]) / RUNS, noise += details.noise / RUNS;
            }
            qsort(answer, RUNS, sizeof *answer, ascending), qsort(at_least, RUNS, sizeof *answer, ascending);
            printf("| %s | %zu | %.1e | %.1e | %.1e | %.1e | %.1e | %.1e | %.4f |\n", NAMES[shape], n, answer[RUNS / 2], at_least[RUNS / 2],
                   answer[RUNS - 1], at_least[RUNS - 1], bias, least_bias, noise);
        }
    return 0;
}
