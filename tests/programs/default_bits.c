/* Prints a digest of every point of some runs of the default method: smooth, bounded, noisy, failing, batched and resumed.
 * default_bits.txt holds them. They are the same on every CPU, and change only when the method is changed on purpose. */
#include <bobyqa.h>
#include <stdio.h>

#include "../conformance/problems.h"

enum { SMOOTH, BOUNDED, NOISY, FAILING, BATCHED, RESUMED, KINDS };

static uint64_t run(const problem *p, int kind, int k, int budget) {
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.max_evaluations = budget, options.workers = kind == BATCHED ? 2 + 3 * k : kind == RESUMED ? 1 + k % 3 : 1;
    options.noisy = kind == NOISY && k % 2, options.trust_journal = 1, options.journal = kind == RESUMED ? "bits.csv" : NULL;
    bobyqa_solver *solver = bobyqa_create((size_t)p->n, p->start, p->lower, p->upper, &options);
    uint64_t history = 0;
    double x[32];
    for (int64_t ticket; (ticket = bobyqa_ask(solver, x)) > 0;) {
        history = digest(history, x, (size_t)p->n);
        double f = p->value(p, x) * (kind == NOISY ? 1 + 1e-5 * (double)(history % 1000) : 1);
        bobyqa_tell(solver, ticket, kind != FAILING || history % 7 ? f : k % 2 ? 1e30 : NAN);
    }
    return bobyqa_destroy(solver), history;
}

int main(void) {
    static const char *const NAMES[] = {"smooth", "bounded", "noisy", "failing", "batched", "resumed"};
    static const char *const BOXES[] = {"unit", "positive", "tight"};
    static const char *const FUNCTIONS[] = {"sphere", "rosenbrock", "arrowhead", "trig", "ellipsoid", "points"};
    for (int kind = 0; kind < KINDS; kind++)
        for (int k = 0; k < 6; k++) {
            problem p;
            int n = k == 4 && kind < NOISY ? 17 : 2 + 2 * ((k + kind) % 3);
            if (!make_problem(&p, FUNCTIONS[k], kind % 2 ? BOXES[k % 3] : "infinite", n, (uint64_t)(6 * kind + k), 0.1)) return 1;
            if (kind == RESUMED) remove("bits.csv"), run(&p, kind, k, 11);
            printf("%s %s %016llx\n", NAMES[kind], FUNCTIONS[k], (unsigned long long)run(&p, kind, k, 150));
            free(p.start);
        }
    return remove("bits.csv");
}
