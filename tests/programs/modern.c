/* The modern interface, from C. */
#include <bobyqa.h>
#include <pthread.h>

#include "check.h"

typedef struct {
    int evaluations, reports;
    uint64_t history;
} tally;

static double counted(size_t n, const double *x, void *data) {
    tally *t = data;
    if (t) t->evaluations++, t->history = fold(t->history, x, n);
    return valley(n, x);
}

static void works_without_options(void) {
    double x[2] = {-1.2, 1};
    tally t = {0};
    bobyqa_result result = bobyqa_minimize(2, x, NULL, NULL, counted, &t, NULL);
    CHECK(result.status == BOBYQA_CONVERGED && result.f < 1e-12 && result.f == valley(2, x) && result.evaluations == t.evaluations);

    /* BOBYQA_OPTIONS_INIT holds the same defaults. */
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    tally again = {0};
    bobyqa_minimize(2, (double[]){-1.2, 1}, NULL, NULL, counted, &again, &options);
    CHECK(again.history == t.history);
}

static void refuses(size_t n, const double *lower, const bobyqa_options *options, const char *cause) {
    double x[4] = {9, 0, 0, 0}, upper[4] = {1, 1, 1, 1};
    tally t = {0};
    bobyqa_result result = bobyqa_minimize(n, x, lower, upper, counted, &t, options);
    if (!strstr(result.message, cause)) fprintf(stderr, "%s\n", result.message);
    CHECK(result.status == BOBYQA_INVALID_ARGUMENT && strstr(result.message, cause) && x[0] == 9 && !t.evaluations && isnan(result.f));
}
#define REFUSES(setting, cause) { bobyqa_options o = BOBYQA_OPTIONS_INIT; setting, refuses(4, NULL, &o, cause); }

static void names_the_cause_of_a_refusal(void) {
    refuses(4, (double[]){0, 0, 0, 2}, NULL, "lower[3] = 2 is above upper[3] = 1");
    refuses(4, (double[]){0, NAN, 0, 0}, NULL, "lower[1] is NaN");
    refuses(0, NULL, NULL, "n = 0");
    refuses((size_t)-1, NULL, NULL, "n = -1");
    REFUSES(o.size = 0, "BOBYQA_OPTIONS_INIT")
    REFUSES(o.method = 7, "method = 7")
    REFUSES(o.initial_radius = 0, "initial_radius")
    REFUSES(o.final_radius = NAN, "final_radius")
    REFUSES(o.workers = 0, "workers")
    REFUSES(o.time_limit = -1, "time_limit")
    REFUSES(o.known_count = 1, "known_x")
    REFUSES((o.scales = (double[]){1, 1, 0, 1}), "scales[2]")
    REFUSES((o.method = BOBYQA_METHOD_2009, o.interpolation_points = 3), "interpolation_points")
    CHECK(strstr(bobyqa_minimize(1, NULL, NULL, NULL, counted, NULL, NULL).message, "x is NULL"));
    CHECK(strstr(bobyqa_minimize(1, (double[]){0}, NULL, NULL, NULL, NULL, NULL).message, "objective is NULL"));
}

static void legacy_calfun(const int *n, const double *x, double *f, void *data) { *f = counted((size_t)*n, x, data); }

static void method_2009_evaluates_what_bobyqa_does(void) {
    for (int n = 1; n <= 6; n++)
        for (int npt = n + 2; npt <= (n + 1) * (n + 2) / 2; npt += n) {
            double a[6] = {-0.95, 1, 0.2, 3, 0, 0.5}, b[6], lower[6] = {-1, -1, -1, -1, -1, -1}, upper[6] = {2, 2, 0.7, 2, 2, 2};
            bobyqa_options options = BOBYQA_OPTIONS_INIT;
            options.method = BOBYQA_METHOD_2009, options.interpolation_points = npt, options.max_evaluations = 700;
            options.initial_radius = 0.3, options.final_radius = 1e-7;
            tally old = {0}, new = {0};
            memcpy(b, a, sizeof a);
            bobyqa_legacy(&n, &npt, a, lower, upper, &options.initial_radius, &options.final_radius, &(int){0}, &(int){700}, NULL, legacy_calfun, &old);
            bobyqa_minimize((size_t)n, b, lower, upper, counted, &new, &options);
            CHECK(old.evaluations > npt && old.history == new.history && !memcmp(a, b, sizeof a));
        }
}

static int stop_at_twenty(const bobyqa_progress *progress, void *data) {
    tally *t = data;
    CHECK(progress->evaluations == ++t->reports && progress->f == valley(progress->n, progress->x) && progress->radius > 0);
    return progress->evaluations == 20;
}
#define STOPS(setting, expected, count) { \
    bobyqa_options o = BOBYQA_OPTIONS_INIT; \
    o.method = method, setting; \
    tally t = {0}; \
    bobyqa_result r = bobyqa_minimize(2, (double[]){-1.2, 1}, NULL, NULL, counted, &t, &o); \
    CHECK(r.status == expected && r.evaluations == t.evaluations && (count)); }

static void stops_when_told(void) {
    for (int method = 0; method < 2; method++) {
        STOPS(o.max_evaluations = 17, BOBYQA_MAX_EVALUATIONS, t.evaluations == 17)
        STOPS(o.max_evaluations = 0, BOBYQA_MAX_EVALUATIONS, t.evaluations == 1)
        STOPS(o.target = 1, BOBYQA_TARGET_REACHED, r.f <= 1 && r.f > 1e-3)
        STOPS(o.time_limit = 0, BOBYQA_TIME_LIMIT, t.evaluations == 1)
        STOPS(o.progress = stop_at_twenty, BOBYQA_STOPPED, t.evaluations == 20)
    }
}

static void misuse_of_ask_and_tell_harms_nothing(void) {
    double start[2] = {-1.2, 1}, x[2], spare[2];
    tally direct = {0}, driven = {0};
    bobyqa_solver *solver = bobyqa_create(2, start, NULL, NULL, NULL);
    CHECK(bobyqa_tell(solver, 1, -5) == BOBYQA_MISUSE && bobyqa_get_result(solver, x, NULL, NULL).status == BOBYQA_RUNNING);
    for (int64_t ticket; (ticket = bobyqa_ask(solver, x)) > 0;) {
        CHECK(bobyqa_ask(solver, spare) == BOBYQA_PENDING && bobyqa_ask(solver, NULL) == BOBYQA_INVALID_ARGUMENT);
        CHECK(bobyqa_tell(solver, ticket + 1, -5) == BOBYQA_MISUSE && bobyqa_tell(solver, -1, -5) == BOBYQA_MISUSE);
        bobyqa_get_result(solver, NULL, spare, NULL);
        CHECK(!bobyqa_tell(solver, ticket, counted(2, x, &driven)) && bobyqa_tell(solver, ticket, -5) == BOBYQA_MISUSE);
    }
    bobyqa_result result = bobyqa_get_result(solver, x, NULL, NULL);
    CHECK(result.f == bobyqa_minimize(2, start, NULL, NULL, counted, &direct, NULL).f && direct.history == driven.history);
    CHECK(!memcmp(x, start, sizeof x) && !bobyqa_ask(solver, x));
    bobyqa_destroy(solver), bobyqa_destroy(NULL);

    solver = bobyqa_create(0, start, NULL, NULL, NULL);
    CHECK(bobyqa_ask(solver, x) == BOBYQA_INVALID_ARGUMENT && strstr(bobyqa_get_result(solver, x, NULL, NULL).message, "n = 0"));
    CHECK(bobyqa_ask(NULL, x) < 0 && bobyqa_tell(NULL, 1, 0) < 0 && bobyqa_get_result(NULL, x, x, x).status < 0);
    bobyqa_destroy(solver);
}

static double in_mixed_units(size_t n, const double *x, void *data) {
    double u = x[0] / 1000 - 2, v = x[2] * 100 - 1;
    return (void)n, (void)data, u * u + u * v + 3 * v * v + x[1];
}

static void gives_the_model_in_the_callers_units(void) {
    for (int method = 0; method < 2; method++) {
        double x[3] = {1000, 5, 0.03}, lower[3] = {0, 5, 0}, upper[3] = {1e4, 5, 0.1}, g[3], h[9];
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.method = method, options.gradient = g, options.hessian = h, options.final_radius = 0.1;
        if (method) options.interpolation_points = 6;
        CHECK(bobyqa_minimize(3, x, lower, upper, in_mixed_units, NULL, &options).status == BOBYQA_CONVERGED);
        CHECK(fabs(h[0] / 2e-6 - 1) < 0.01 && fabs(h[2] / 0.1 - 1) < 0.01 && h[2] == h[6] && fabs(h[8] / 6e4 - 1) < 0.01 && h[4] == 0);

        x[0] = 1000, x[2] = 0.03, lower[2] = 0.02;
        bobyqa_minimize(3, x, lower, upper, in_mixed_units, NULL, &options);
        CHECK(fabs(x[0] - 1500) < 0.1 && x[1] == 5 && x[2] == 0.02 && fabs(g[0]) < 1e-6 && g[1] == 0 && fabs(g[2] / 550 - 1) < 0.05);
    }
}

/* All four must be here at once, or the first waits for ever. */
static pthread_barrier_t meeting;
static int arrivals;
static double meets(size_t n, const double *x, void *data) {
    if (__atomic_fetch_add(&arrivals, 1, __ATOMIC_RELAXED) < 4) pthread_barrier_wait(&meeting);
    return counted(n, x, data);
}

static void workers_run_at_once(void) {
    for (int method = 0; method < 2; method++) {
        double x[3] = {0.5, 0.5, 0.5};
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.workers = 4, options.method = method, options.target = 1e-6, arrivals = 0;
        pthread_barrier_init(&meeting, NULL, 4);
        bobyqa_result result = bobyqa_minimize(3, x, NULL, NULL, meets, NULL, &options);
        CHECK(result.status == BOBYQA_TARGET_REACHED && result.evaluations == arrivals && result.f == valley(3, x));
    }
}

CHECKS(NAMED(works_without_options), NAMED(names_the_cause_of_a_refusal), NAMED(method_2009_evaluates_what_bobyqa_does),
       NAMED(stops_when_told), NAMED(misuse_of_ask_and_tell_harms_nothing), NAMED(gives_the_model_in_the_callers_units),
       NAMED(workers_run_at_once))
