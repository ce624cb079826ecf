/* NIST's nonlinear regression problems, from each of their two starts:  nist [each] < nist.txt
 *
 * A run is solved if its sum of squares is the certified one to six digits, or is lost in rounding as that one is. For those it
 * compares the standard errors with the certified ones. Lanczos1's rest on a sum of 1e-25, which is below the default tolerance,
 * so they are compared as multiples of s. */
#include <bobyqa.h>
#include <stdio.h>
#include <string.h>

enum { MOST = 9, ROWS = 250 };
static const double PI = 3.141592653589793;
typedef struct {
    char name[16];
    double y[ROWS], x[ROWS][2];
} data;

static double model(const char *name, const double *b, const double *predictors) {
    double x = predictors[0];
#define IS(prefix) !strncmp(name, prefix, strlen(prefix))
#define WAVE(a, period) (b[a] * cos(2 * PI * x / (period)) + b[a + 1] * sin(2 * PI * x / (period)))
#define PEAK(a) (b[a] * exp(-pow((x - b[a + 1]) / b[a + 2], 2)))
    if (IS("Bennett5")) return b[0] * pow(b[1] + x, -1 / b[2]);
    if (IS("BoxBOD") || IS("Misra1a")) return b[0] * (1 - exp(-b[1] * x));
    if (IS("Chwirut")) return exp(-b[0] * x) / (b[1] + b[2] * x);
    if (IS("DanWood")) return b[0] * pow(x, b[1]);
    if (IS("ENSO")) return b[0] + WAVE(1, 12) + WAVE(4, b[3]) + WAVE(7, b[6]);
    if (IS("Eckerle4")) return b[0] / b[1] * exp(-0.5 * pow((x - b[2]) / b[1], 2));
    if (IS("Gauss")) return b[0] * exp(-b[1] * x) + PEAK(2) + PEAK(5);
    if (IS("Hahn1") || IS("Thurber")) return (b[0] + x * (b[1] + x * (b[2] + x * b[3]))) / (1 + x * (b[4] + x * (b[5] + x * b[6])));
    if (IS("Kirby2")) return (b[0] + x * (b[1] + x * b[2])) / (1 + x * (b[3] + x * b[4]));
    if (IS("Lanczos")) return b[0] * exp(-b[1] * x) + b[2] * exp(-b[3] * x) + b[4] * exp(-b[5] * x);
    if (IS("MGH09")) return b[0] * x * (x + b[1]) / (x * (x + b[2]) + b[3]);
    if (IS("MGH10")) return b[0] * exp(b[1] / (x + b[2]));
    if (IS("MGH17")) return b[0] + b[1] * exp(-x * b[3]) + b[2] * exp(-x * b[4]);
    if (IS("Misra1b")) return b[0] * (1 - pow(1 + b[1] * x / 2, -2));
    if (IS("Misra1c")) return b[0] * (1 - pow(1 + 2 * b[1] * x, -0.5));
    if (IS("Misra1d")) return b[0] * b[1] * x / (1 + b[1] * x);
    if (IS("Nelson")) return b[0] - b[1] * x * exp(-b[2] * predictors[1]);
    if (IS("Rat42")) return b[0] / (1 + exp(b[1] - b[2] * x));
    if (IS("Rat43")) return b[0] / pow(1 + exp(b[1] - b[2] * x), 1 / b[3]);
    return IS("Roszman1") ? b[0] - b[1] * x - atan(b[2] / (x - b[3])) / PI : NAN;
}

static int residuals(size_t n, const double *b, size_t m, double *values, void *pointer) {
    const data *d = pointer;
    for (size_t k = 0; k < m; k++) values[k] = (strcmp(d->name, "Nelson") ? d->y[k] : log(d->y[k])) - model(d->name, b, d->x[k]);
    return (void)n, 0;
}

int main(int argc, char **argv) {
    static data d;
    int solved[2] = {0}, wrong_errors = 0, count = 0, predictors;
    double least, starts[2][MOST], right[MOST], errors[MOST], covariance[MOST * MOST], worst = 0;
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    for (int line = 0; line < 3; line++)
        if (scanf("%*[^\n] ")) return 2;
    for (; scanf("%15s %zu %zu %d %lf", d.name, &problem.n, &problem.residuals, &predictors, &least) == 5; count++) {
        size_t n = problem.n;
        for (size_t i = 0; i < n; i++)
            if (scanf("%lf %lf %lf %lf", &starts[0][i], &starts[1][i], &right[i], &errors[i]) != 4) return 2;
        for (size_t k = 0; k < problem.residuals; k++)
            if (scanf(predictors > 1 ? "%lf %lf %lf" : "%lf %lf", &d.y[k], &d.x[k][0], &d.x[k][1]) != 1 + predictors) return 2;
        for (int start = 0; start < 2; start++) {
            bobyqa_options options = BOBYQA_OPTIONS_INIT;
            options.covariance = covariance;
            bobyqa_result result = bobyqa_solve(&problem, starts[start], residuals, &d, &options);
            int is_solved = result.f <= least * (1 + 1e-6) + 1e-20;
            double off = 0;
            /* Terms that may change places give the same fit, so each parameter is compared with the nearest certified one. */
            for (size_t i = 0; i < n; i++) {
                size_t nearest = i;
                for (size_t j = 0; j < n; j++)
                    if (fabs(fabs(right[j] / starts[start][i]) - 1) < fabs(fabs(right[nearest] / starts[start][i]) - 1)) nearest = j;
                double error = fabs(sqrt(covariance[i * n + i] * (least < 1e-20 ? least / result.f : 1)) / errors[nearest] - 1);
                off = error <= off ? off : isnan(error) ? INFINITY : error;
            }
            if (is_solved) solved[start]++, wrong_errors += off > 0.002, worst = fmax(worst, off);
            if (argc > 1 && argv[1]) printf("%-9s start %d: status %d, %4d evaluations, excess %8.1e, errors off by %.1e\n", d.name, start + 1,
                                            result.status, (int)result.evaluations, result.f / least - 1, off);
        }
    }
    printf("%d problems: %d solved from start 1, %d from start 2; standard errors off by over 0.2%% in %d, and at most by %.1e\n", count,
           solved[0], solved[1], wrong_errors, worst);
    return solved[0] + solved[1] < 2 * count || wrong_errors > 0;
}
