/* Random instances of the paper's (7.1) and (7.3). Release one with free(t.x). */
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int n, is_square, evaluations;
    double *x, *lower, *upper;
    double *answer, *sigma, *scratch, *table; /* for (7.1); the table has S and C side by side */
} family;

static double draw(uint64_t *state, double low, double high) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * (double)(*state >> 11) * 0x1p-53;
}

static family allocate(int n, int is_square) {
    double *x = calloc((size_t)(7 * n + 4 * n * n), sizeof *x);
    family t = {n, is_square, 0, x, x + n, x + 2 * n, x + 3 * n, x + 4 * n, x + 5 * n, x + 7 * n};
    for (int i = 0; i < n; i++) t.lower[i] = is_square ? 0 : -1e60, t.upper[i] = is_square ? 1 : 1e60;
    return t;
}

static family trigonometric(int n, int number) {
    const double pi = 3.141592653589793;
    family t = allocate(n, 0);
    uint64_t state = (uint64_t)(1000 * n + number);
    for (int k = 0; k < 4 * n * n; k++) t.table[k] = floor(draw(&state, -100, 101));
    for (int j = 0; j < n; j++) {
        t.sigma[j] = draw(&state, 1, 10), t.answer[j] = t.sigma[j] * draw(&state, -pi, pi);
        t.x[j] = t.answer[j] + t.sigma[j] * draw(&state, -pi / 10, pi / 10);
    }
    return t;
}

static double distance(const double *x, int i, int j) { return sqrt((x[i] - x[j]) * (x[i] - x[j]) + (x[i + 1] - x[j + 1]) * (x[i + 1] - x[j + 1])); }

/* Numbers 3 and 4 are the paper's two perturbations of number 0. */
static family points_in_square(int n, int number) {
    family t = allocate(n, 1);
    uint64_t state = (uint64_t)(1000 * n + (number < 3 ? number : 0));
    for (double closest = 0; closest < 0.2 * sqrt(2.0 / n);) { /* (7.5) */
        closest = 1;
        for (int i = 0; i < n; i++) t.x[i] = draw(&state, 0, 1);
        for (int i = 2; i < n; i += 2)
            for (int j = 0; j < i; j += 2) closest = fmin(closest, distance(t.x, i, j));
    }
    for (int i = 0; i < n && number >= 3; i++) t.x[i] = (1 - 1e-6) * t.x[i] + (number == 4 ? 1e-6 : 0);
    return t;
}

static double family_value(size_t size, const double *x, void *data) {
    family *t = data;
    int n = (int)size;
    double f = 0;
    t->evaluations++;
    if (t->is_square) {
        for (int i = 2; i < n; i += 2)
            for (int j = 0; j < i; j += 2) f += 1 / fmax(distance(x, i, j), 1e-3);
        return f;
    }
    for (int j = 0; j < n; j++) {
        t->scratch[j] = sin(t->answer[j] / t->sigma[j]) - sin(x[j] / t->sigma[j]);
        t->scratch[n + j] = cos(t->answer[j] / t->sigma[j]) - cos(x[j] / t->sigma[j]);
    }
    for (int i = 0; i < 2 * n; i++) {
        double residual = 0;
        for (int j = 0; j < 2 * n; j++) residual += t->table[2 * n * i + j] * t->scratch[j];
        f += residual * residual;
    }
    return f;
}

/* At t->x: the greatest error in a variable for (7.1), and the greatest component of (7.8) for (7.3). */
static double family_error(const family *t) {
    double worst = 0;
    for (int l = 0; l < t->n; l++) {
        double sum = 0, size = 0;
        for (int j = 0; t->is_square && j < t->n; j += 2) {
            double term = j == (l & ~1) ? 0 : (t->x[j + l % 2] - t->x[l]) / pow(distance(t->x, l & ~1, j), 3);
            sum += term, size += fabs(term);
        }
        double g = !t->is_square ? t->x[l] - t->answer[l] : t->x[l] == 0 ? fmin(0, sum / size) : t->x[l] == 1 ? fmax(0, sum / size) : sum / size;
        worst = fmax(worst, fabs(g));
    }
    return worst;
}
