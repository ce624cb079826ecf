/* A solve() for evaluations.c that drives the modern interface by ask and tell, and stops at the last level of tau.
 *
 * Variables of the environment: WORKERS (then the counts are of rounds), METHOD, SAY_NOISY, and LEVEL (0 to 2). */
#include <bobyqa.h>

static int setting(const char *name, int otherwise) { return getenv(name) ? atoi(getenv(name)) : otherwise; }

static void solve(instance *t) {
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.workers = setting("WORKERS", 1), options.method = setting("METHOD", BOBYQA_METHOD_DEFAULT);
    options.max_evaluations = (int64_t)t->budget * options.workers, options.final_radius = 1e-12;
    options.noisy = setting("SAY_NOISY", 0) && t->set == NOISY;
    bobyqa_solver *solver = bobyqa_create((size_t)t->n, t->x, t->lower, t->upper, &options);
    int level = setting("LEVEL", LEVELS - 1), count = 1;
    int64_t tickets[options.workers + 1];
    double values[options.workers];
    for (int round = 0; count && round < t->budget && !t->needed[level]; round++) {
        for (count = 0; (tickets[count] = bobyqa_ask(solver, t->x)) > 0; count++)
            t->evaluations = round, values[count] = evaluate(t, t->x);
        for (int k = 0; k < count; k++) bobyqa_tell(solver, tickets[k], values[k]);
    }
    bobyqa_destroy(solver);
}
