/* The process round the library: the floating-point environment, the stack, and the limit on memory. */
#define _GNU_SOURCE
#include <bobyqa.h>
#include <fenv.h>
#include <sys/resource.h>
#include <unistd.h>

#include "check.h"

static int is_flushing(void) {
    volatile double tiny = 1e-308, half = 0.5;
    return tiny * half == 0;
}

static void set_flushing(int is_on) {
#ifdef __x86_64__
    __builtin_ia32_ldmxcsr(is_on ? __builtin_ia32_stmxcsr() | 0x8040 : __builtin_ia32_stmxcsr() & ~0x8040u);
#else
    __builtin_aarch64_set_fpcr(is_on ? __builtin_aarch64_get_fpcr() | 1u << 24 : __builtin_aarch64_get_fpcr() & ~(1u << 24));
#endif
}

static int is_unusual;
static int traps;

/* The same bits in any environment, and no flag. */
static double neutral(size_t n, const double *x, void *data) {
    fenv_t own;
    CHECK(fegetround() == (is_unusual ? FE_UPWARD : FE_TONEAREST) && fegetexcept() == traps);
    feholdexcept(&own);
    CHECK(is_flushing() == is_unusual);
    fesetenv(FE_DFL_ENV), set_flushing(0);
    volatile double f = x[0] > 0.95 && x[0] < 0.96 ? NAN : valley(n, x);
    return (void)data, fesetenv(&own), f;
}

static void calfun(const int *n, const double *x, double *f, void *data) { *f = neutral((size_t)*n, x, data); }

static uint64_t all_answers(void) {
    uint64_t answers = 0;
    for (int door = 0; door < 4; door++) {
        double x[2] = {-1.2, 1}, lower[2] = {-2, -2}, upper[2] = {2, 2};
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.workers = door > 1 ? 3 : 1, options.method = door == 3;
        if (door) bobyqa_minimize(2, x, lower, upper, neutral, NULL, &options);
        else bobyqa_legacy(&(int){2}, &(int){5}, x, lower, upper, &(double){0.3}, &(double){1e-8}, &(int){0}, &(int){500}, NULL, calfun, NULL);
        answers = fold(answers, x, 2);
    }
    return answers;
}

static void keeps_the_floating_point_environments_apart(void) {
    uint64_t usual = all_answers();
    is_unusual = 1, fesetround(FE_UPWARD), set_flushing(1), feclearexcept(FE_ALL_EXCEPT);
    traps = feenableexcept(FE_INVALID | FE_OVERFLOW) < 0 ? 0 : FE_INVALID | FE_OVERFLOW; /* most ARM CPUs have none */
    CHECK(all_answers() == usual && !fetestexcept(FE_ALL_EXCEPT) && fegetround() == FE_UPWARD && is_flushing());
}

static double deep(size_t n, const double *x, void *data) {
    volatile char array[40 << 20];
    for (size_t k = sizeof array; k > 0; k -= 4096) array[k - 1] = 1;
    return (void)data, valley(n, x) * array[4095];
}

static void workers_get_the_stack_of_the_limit(void) {
    struct rlimit limit;
    CHECK(!getrlimit(RLIMIT_STACK, &limit));
    limit.rlim_cur = 64 << 20;
    CHECK(!setrlimit(RLIMIT_STACK, &limit));
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.workers = 2, options.max_evaluations = 4;
    CHECK(bobyqa_minimize(2, (double[]){0, 0}, NULL, NULL, deep, NULL, &options).evaluations == 4);
}

static void allow_only(long megabytes) {
    long pages;
    FILE *sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes && fscanf(sizes, "%ld", &pages) == 1 && !fclose(sizes));
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){(rlim_t)(pages * sysconf(_SC_PAGESIZE) + (megabytes << 20)), RLIM_INFINITY}));
}

static double plain(size_t n, const double *x, void *data) { return (void)data, valley(n, x); }

static void memory_runs_out_with_the_best_point(void) {
    for (long megabytes = 0; megabytes <= 8; megabytes++) {
        double x[100] = {0};
        allow_only(megabytes);
        bobyqa_result result = bobyqa_minimize(100, x, NULL, NULL, plain, NULL, NULL);
        CHECK(result.status == BOBYQA_OUT_OF_MEMORY && (result.evaluations ? result.f == valley(100, x) : isnan(result.f)));
        CHECK(megabytes < 8 || result.evaluations > 100);
    }
}

enum { WALLS = 30000 };

static int walled(size_t n, const double *x, size_t m, double *values, void *data) {
    values[0] = valley(n, x);
    for (size_t k = 1; k < m; k++) values[k] = x[k % n] * sin((double)k) + x[k / n % n] * cos((double)k);
    ++*(_Atomic int *)data;
    return 0;
}

static void memory_runs_out_among_many_constraints(void) {
    static double limits[WALLS], rows[WALLS * 10];
    for (int k = 0; k < WALLS * 10; k++) rows[k] = sin((double)k * k), limits[k / 10] = 2;
    for (int form = 0; form < 3; form++) {
        bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        problem.n = 10, options.max_evaluations = 13, options.workers = form == 2 ? 2 : 1;
        if (form == 0) problem.linear_constraints = WALLS, problem.linear_matrix = rows, problem.linear_upper = limits;
        else problem.constraints = WALLS, problem.constraint_upper = limits;
        bobyqa_result result = {.status = BOBYQA_OUT_OF_MEMORY};
        for (long megabytes = 1; result.status == BOBYQA_OUT_OF_MEMORY; megabytes += 1 + megabytes / 4) {
            double x[10] = {0};
            _Atomic int calls = 0;
            allow_only(megabytes);
            result = bobyqa_solve(&problem, x, walled, (void *)&calls, &options);
            CHECK(result.evaluations == calls);
            CHECK(megabytes < 1000 && (result.evaluations ? result.f == valley(10, x) : megabytes < 200));
        }
        CHECK(result.status == BOBYQA_MAX_EVALUATIONS);
    }
}

static void a_million_known_points_fit_or_are_refused(void) {
    enum { COUNT = 1000000 };
    static double points[2 * COUNT], values[COUNT];
    for (int k = 0; k < COUNT; k++) points[2 * k] = 30 + sin(k), points[2 * k + 1] = cos(1.7 * k), values[k] = valley(2, points + 2 * k);
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.known_count = COUNT, options.known_x = points, options.known_f = values, options.max_evaluations = 5;
    int status = 0;
    for (long megabytes = 4; megabytes < 1000; megabytes *= 2) {
        allow_only(megabytes);
        status = bobyqa_minimize(2, (double[]){30, 0}, NULL, NULL, plain, NULL, &options).status;
        CHECK(status == BOBYQA_OUT_OF_MEMORY || (megabytes > 16 && status == BOBYQA_MAX_EVALUATIONS));
    }
    CHECK(status == BOBYQA_MAX_EVALUATIONS);
}

/* The tests at each width mean something only if that width runs. */
static void runs_the_width_that_is_asked_for(void) {
    for (int bits = 128; bits <= 512; bits *= 2) {
        int widest = 128;
#ifdef __x86_64__
        widest = __builtin_cpu_supports("avx512vbmi2") ? 512 : __builtin_cpu_supports("avx2") ? 256 : 128;
#endif
        setenv("BOBYQA_SIMD", bits == 128 ? "128" : bits == 256 ? "256" : "512", 1);
        bobyqa_details details = BOBYQA_DETAILS_INIT;
        bobyqa_options options = BOBYQA_OPTIONS_INIT;
        options.details = &details, bobyqa_minimize(2, (double[]){0, 0}, NULL, NULL, plain, NULL, &options);
        CHECK(details.vector_bits == (bits < widest ? bits : widest));
    }
}

CHECKS(NAMED(keeps_the_floating_point_environments_apart), NAMED(workers_get_the_stack_of_the_limit),
       NAMED(memory_runs_out_with_the_best_point), NAMED(memory_runs_out_among_many_constraints),
       NAMED(a_million_known_points_fit_or_are_refused),
       NAMED(runs_the_width_that_is_asked_for))
