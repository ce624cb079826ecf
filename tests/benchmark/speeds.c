/* Times the solver's own work in several libraries that export the eleven-argument bobyqa_, side by side.
 *
 *   speeds BOX N NPT EXTRA REFERENCE.so OTHER.so ...
 *
 * The method is that of ../conformance/speed.c: each library solves "trig" once to record its values, the timed runs
 * replay them, the libraries take turns, and the best time counts. A run stops EXTRA evaluations after the first NPT.
 * Prints the microseconds per evaluation of each, set-up included. */
#include <dlfcn.h>
#include <stdio.h>
#include <time.h>

#include "../conformance/problems.h"

enum { MOST = 16 };
typedef void objective(const int *, const double *, double *);
typedef void solver(const int *, const int *, double *, const double *, const double *, const double *, const double *,
                    const int *, const int *, double *, objective *);

static const problem *current;
static double *tape;

static void record(const int *n, const double *x, double *f) { (void)n, *f = *tape++ = current->value(current, x); }
static void replay(const int *n, const double *x, double *f) { (void)n, (void)x, *f = *tape++; }

int main(int argc, char **argv) {
    int count = argc - 5;
    if (count < 1 || count > MOST) return fprintf(stderr, "usage: %s BOX N NPT EXTRA LIBRARY.so ...\n", argv[0]), 2;
    int n = atoi(argv[2]), npt = atoi(argv[3]), maxfun = npt + atoi(argv[4]), seeds = n <= 10 ? MOST : 1, iprint = 0;
    size_t vars = (size_t)n, m = (size_t)npt, room = (size_t)(seeds * maxfun);
    double rhobeg = 0.1, rhoend = 1e-6, best[MOST], *x = malloc(vars * sizeof *x), *tapes = malloc(MOST * room * sizeof *x);
    double *w = malloc(((m + 5) * (m + vars) + 3 * vars * (vars + 5) / 2) * sizeof *w);
    solver *solvers[MOST];
    problem problems[MOST];
    for (int s = 0; s < seeds; s++)
        if (!make_problem(&problems[s], "trig", argv[1], n, (uint64_t)s + 1, rhobeg)) return 2;
    for (int k = count; k--;) { /* the reference comes last, since it must be global */
        void *library = dlopen(argv[5 + k], RTLD_NOW | (k ? RTLD_LOCAL : RTLD_GLOBAL));
        if (!library || !(solvers[k] = (solver *)dlsym(library, "bobyqa_"))) return fprintf(stderr, "%s\n", dlerror()), 2;
        best[k] = INFINITY;
    }
    for (int round = 0; round < 2 || clock() < 3 * CLOCKS_PER_SEC; round++)
        for (int k = 0; k < count; k++) {
            struct timespec before, after;
            tape = tapes + (size_t)k * room;
            clock_gettime(CLOCK_MONOTONIC, &before);
            for (current = problems; current < problems + seeds; current++) {
                memcpy(x, current->start, vars * sizeof *x);
                solvers[k](&n, &npt, x, current->lower, current->upper, &rhobeg, &rhoend, &iprint, &maxfun, w, round ? replay : record);
            }
            clock_gettime(CLOCK_MONOTONIC, &after);
            double micros = 1e6 * (double)(after.tv_sec - before.tv_sec) + 1e-3 * (double)(after.tv_nsec - before.tv_nsec);
            if (round) best[k] = fmin(best[k], micros / (double)(tape - (tapes + (size_t)k * room)));
        }
    for (int k = 0; k < count; k++) printf("%.4g%c", best[k], k + 1 < count ? ' ' : '\n');
    return 0;
}
