/* Asks whether a run's status can be believed. Each family of families.h is run from many starts, with the defaults.
 *
 *   cc -O2 verdicts.c -lbobyqa -lm && ./a.out [name]
 *
 * A run is solved if F at its answer is within the family's tolerance of the right value. Its verdict is false if it is
 * unsolved and ends as CONVERGED or ROUNDING_LIMIT, or if it reports noise in a smooth function. A family is right with no
 * false verdict and nine tenths of its runs solved, and said to be if the answer is smooth. -DSEED=k gives other starts, and -DMETHOD another method. */
#include <bobyqa.h>
#include <stdio.h>
#include <string.h>

#ifndef SEED
#define SEED 1
#endif
#ifndef METHOD
#define METHOD BOBYQA_METHOD_DEFAULT
#endif
enum { MOST = 40 };
typedef struct {
    const char *name;
    double (*f)(int n, const double *x);
    void (*start)(int n, double *x);
    int n, starts;
    double lower, upper, right, tolerance;
    enum { SMOOTH, ON_AN_EDGE, ROUGH } kind;
} family;

static uint64_t state;
static double uniform(double low, double high) {
    uint64_t z = state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u, z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return low + (high - low) * (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}
static double sq(double v) { return v * v; }

#ifndef FAMILY_FILE
#define FAMILY_FILE "families.h"
#endif
#include FAMILY_FILE

static double objective(size_t n, const double *x, void *data) { return ((const family *)data)->f((int)n, x); }

static int is_right(const family *c) {
    int solved = 0, untrue = 0, believed = 0;
    double evaluations = 0, worst = -INFINITY, x[MOST], lower[MOST], upper[MOST];
    for (int k = 0; k < c->starts; k++) {
        state = 1000 * SEED + k, c->start(c->n, x);
        for (int i = 0; i < c->n; i++) lower[i] = c->lower, upper[i] = c->upper;
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.method = METHOD;
        bobyqa_result result = bobyqa_minimize((size_t)c->n, x, lower, upper, objective, (void *)c, &options);
        double excess = c->f(c->n, x) - c->right;
        int is_solved = excess <= c->tolerance, claims = result.status == BOBYQA_CONVERGED || result.status == BOBYQA_ROUNDING_LIMIT;
        solved += is_solved, untrue += (claims && !is_solved) || (result.status == BOBYQA_NOISE_LIMIT && c->kind != ROUGH);
        believed += claims;
        evaluations += (double)result.evaluations / c->starts, worst = fmax(worst, excess);
    }
    int right = !untrue && 10 * solved >= 9 * c->starts && (c->kind != SMOOTH || 10 * believed >= 9 * c->starts);
    printf("%s %-24s solved %d/%d, false verdicts %d, worst excess %.2g, mean evaluations %.0f\n", right ? "ok  " : "FAIL", c->name,
           solved, c->starts, untrue, worst, evaluations);
    return fflush(stdout), right;
}

int main(int argc, char **argv) {
    int passed = 0, tried = 0;
    for (const family *c = FAMILIES; c < FAMILIES + sizeof FAMILIES / sizeof *FAMILIES; c++)
        if (argc == 1 || !strcmp(argv[1], c->name)) tried++, passed += is_right(c);
    printf("%d of %d right\n", passed, tried);
    return !tried || passed < tried;
}
