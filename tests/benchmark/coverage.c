/* Whether the intervals of an ODE fit hold the truth:  coverage [DATA_SETS [TOLERANCE]]     1000 and 1e-5 by default
 *
 * The reactions A -> B -> C <-> D are seen at 20 times, with errors of 0.002. The fit's model is an adaptive integrator, so its
 * residuals jump wherever the steps change. Each fit is also compared with the errors that a tight tolerance gives at its answer. */
#include <bobyqa.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 4, TIMES = 20, M = N * TIMES };
static const double TRUTH[N] = {2, 0.7, 5, 3}, TIGHT = 1e-11;
static const double T_95 = 1.9917; /* Student's, for M - N degrees of freedom */
typedef struct { double tolerance, y[M]; } data;

static void slope(const double *k, const double *c, double *dc) {
    double first = k[0] * c[0], second = k[1] * c[1] * c[1], third = k[2] * c[2] - k[3] * c[3];
    dc[0] = -first, dc[1] = first - second, dc[2] = second - third, dc[3] = third;
}

/* Bogacki and Shampine's pair, with Hermite's cubic between its steps. */
static void course(const double *k, double tolerance, double *seen) {
    double c[N] = {1, 0, 0, 0}, d[4][N], next[N], t = 0, h = 1e-3;
    for (int time = 1; time <= TIMES;) {
        double error = 0;
        slope(k, c, d[0]);
        for (int i = 0; i < N; i++) next[i] = c[i] + 0.5 * h * d[0][i];
        slope(k, next, d[1]);
        for (int i = 0; i < N; i++) next[i] = c[i] + 0.75 * h * d[1][i];
        slope(k, next, d[2]);
        for (int i = 0; i < N; i++) next[i] = c[i] + h * (2 * d[0][i] + 3 * d[1][i] + 4 * d[2][i]) / 9;
        slope(k, next, d[3]);
        for (int i = 0; i < N; i++)
            error += pow(h * (6 * d[1][i] - 5 * d[0][i] + 8 * d[2][i] - 9 * d[3][i]) / 72 / tolerance / (1 + fabs(c[i])), 2) / N;
        for (; error <= 1 && time <= TIMES && 0.05 * time * time <= t + h; time++)
            for (int i = 0; i < N; i++) {
                double s = (0.05 * time * time - t) / h, rise = next[i] - c[i];
                *seen++ = c[i] + s * rise + s * (s - 1) * ((1 - 2 * s) * rise + h * ((s - 1) * d[0][i] + s * d[3][i]));
            }
        for (int i = 0; i < N && error <= 1; i++) c[i] = next[i];
        t += error <= 1 ? h : 0, h *= fmin(10, fmax(0.2, 0.9 * pow(error, -1.0 / 6)));
    }
}

static int residuals(size_t n, const double *k, size_t m, double *values, void *pointer) {
    const data *d = pointer;
    course(k, d->tolerance, values);
    for (size_t j = 0; j < m; j++) values[j] -= d->y[j];
    return (void)n, 0;
}

/* The diagonal of the inverse of J'J, by central differences and Gauss-Jordan elimination. */
static void exact_variances(double *k, double *variances) {
    double columns[N][M], behind[M], a[N][2 * N] = {{0}};
    for (int i = 0; i < N; i++) {
        double kept = k[i];
        k[i] = kept * 1.001, course(k, TIGHT, columns[i]), k[i] = kept * 0.999, course(k, TIGHT, behind), k[i] = kept;
        for (int j = 0; j < M; j++) columns[i][j] = (columns[i][j] - behind[j]) / (0.002 * kept);
    }
    for (int e = 0; e < N * N * M; e++) a[e % N][e / N % N] += columns[e % N][e / N / N] * columns[e / N % N][e / N / N];
    for (int i = 0; i < N; i++) a[i][N + i] = 1;
    for (int e = 0; e < N * N; e++) {
        double factor = e % N == e / N ? 0 : a[e % N][e / N] / a[e / N][e / N];
        for (int j = 0; j < 2 * N; j++) a[e % N][j] -= factor * a[e / N][j];
    }
    for (int i = 0; i < N; i++) variances[i] = a[i][N + i] / a[i][i];
}

static double uniform(void) {
    static uint64_t state;
    uint64_t z = state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u, z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return ((double)((z ^ z >> 31) >> 11) + 0.5) * 0x1p-53;
}

int main(int argc, char **argv) {
    data d = {argc > 2 ? atof(argv[2]) : 1e-5, {0}};
    int sets = argc > 1 ? atoi(argv[1]) : 1000, held[N] = {0}, converged = 0, unreliable = 0, wrong = 0, most = 0, marks[N];
    double exact[M], lower[N] = {0.01, 0.01, 0.01, 0.01}, upper[N] = {100, 100, 100, 100}, evaluations = 0, worst = 0;
    course(TRUTH, TIGHT, exact);
    for (int set = 0; set < sets; set++) {
        double k[N] = {1, 1, 2, 2}, covariance[N * N], variances[N];
        for (int j = 0; j < M; j++) d.y[j] = 0.002 * sqrt(-2 * log(uniform())), d.y[j] = exact[j] + d.y[j] * cos(6.283185307179586 * uniform());
        bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        bobyqa_details details = BOBYQA_DETAILS_INIT;
        problem.n = N, problem.residuals = M, problem.lower = lower, problem.upper = upper;
        options.details = &details, details.covariance = covariance, details.marks = marks;
        bobyqa_result result = bobyqa_solve(&problem, k, residuals, &d, &options);
        exact_variances(k, variances);
        for (int i = 0; i < N; i++) {
            double error = sqrt(covariance[i * N + i]), off = fabs(error / sqrt(variances[i] * result.f / (M - N)) - 1);
            held[i] += fabs(k[i] - TRUTH[i]) <= T_95 * error, unreliable += marks[i] == BOBYQA_UNRELIABLE;
            if (marks[i] != BOBYQA_UNRELIABLE) wrong += !(off <= 0.05), worst = fmax(worst, off);
        }
        converged += result.status == BOBYQA_CONVERGED, evaluations += (double)result.evaluations / sets;
        most = result.evaluations > most ? (int)result.evaluations : most;
    }
    printf("%d fits at a tolerance of %g: %d converged, in %.0f evaluations on average and %d at most\n", sets, d.tolerance, converged, evaluations, most);
    printf("the 95%% intervals hold the truth in");
    for (int i = 0; i < N; i++) printf(" %.1f%%", 100.0 * held[i] / sets);
    printf("\n%d errors are marked unreliable; of the rest %d are off by over 5%%, and none by over %.1f%%\n", unreliable, wrong, 100 * worst);
    return wrong > 0 || converged < sets;
}
