/* Prints a digest of every point of some runs of the default method, to compare between CPUs. */
#include <bobyqa.h>
#include <stdio.h>

#include "../conformance/problems.h"

int main(void) {
    static const char *const BOXES[] = {"infinite", "unit", "positive", "tight"};
    for (size_t k = 0; k < sizeof OBJECTIVES / sizeof *OBJECTIVES; k++) {
        problem p;
        if (!make_problem(&p, OBJECTIVES[k].name, BOXES[k % 4], k == 4 ? 17 : 2 + (int)k % 7, k, 0.1)) return 1;
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.max_evaluations = 120, options.workers = k % 3 ? 1 : 4;
        bobyqa_solver *solver = bobyqa_create((size_t)p.n, p.start, p.lower, p.upper, &options);
        uint64_t history = 0;
        for (int64_t ticket; (ticket = bobyqa_ask(solver, p.start)) > 0;) {
            history = digest(history, p.start, (size_t)p.n);
            bobyqa_tell(solver, ticket, k % 2 && history % 9 == 0 ? NAN : p.value(&p, p.start));
        }
        printf("%s %016llx\n", OBJECTIVES[k].name, (unsigned long long)history);
        bobyqa_destroy(solver), free(p.start);
    }
    return 0;
}
