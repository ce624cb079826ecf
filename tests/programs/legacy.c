/* How bobyqa_ behaves towards the program round it. */
#define _GNU_SOURCE
#include <bobyqa.h>
#include <fenv.h>
#include <malloc.h>
#include <pthread.h>
#include <setjmp.h>
#include <sys/resource.h>

#include "check.h"

typedef struct call call;
struct call {
    int n, npt, maxfun, evaluations;
    double rhobeg, rhoend, *x, *lower, *upper;
    void (*hook)(call *); /* runs at each evaluation */
    uint64_t history;
};
static _Thread_local call *current;

static void calfun(const int *n, const double *x, double *f) {
    call *c = current;
    CHECK(n == &c->n && x == c->x);
    c->evaluations++, *f = valley((size_t)*n, x), c->history = fold(c->history, x, (size_t)*n);
    if (c->hook) c->hook(c);
    current = c;
}

static size_t length_of_w(size_t n, size_t m) { return (m + 5) * (m + n) + 3 * n * (n + 5) / 2; }

/* W is left uninitialised, and ends where its block does, for Valgrind's sake. */
static call solve(int n, int maxfun, void (*hook)(call *)) {
    double *x = malloc(3 * (size_t)n * sizeof *x), *w = malloc(length_of_w((size_t)n, 2 * (size_t)n + 1) * sizeof *w);
    call c = {n, 2 * n + 1, maxfun, 0, 0.2, 1e-7, x, x + n, x + 2 * n, hook, 0};
    int iprint = 0;
    for (int i = 0; i < n; i++) x[i] = i % 2 ? 0.9 : -0.7, c.lower[i] = -2, c.upper[i] = 2;
    current = &c;
    bobyqa_(&c.n, &c.npt, x, c.lower, c.upper, &c.rhobeg, &c.rhoend, &iprint, &c.maxfun, w, calfun);
    c.history = fold(c.history, x, (size_t)n), current = NULL;
    return free(x), free(w), c;
}

static uint64_t inner;
static void nest(call *c) { CHECK(c->evaluations % 20 || solve(2, 100, NULL).history == inner); }
static void calls_may_nest(void) {
    inner = solve(2, 100, NULL).history;
    CHECK(solve(5, 200, nest).history == solve(5, 200, NULL).history);
}

static jmp_buf escape;
static void jump(call *c) { if (c->evaluations == 30) longjmp(escape, 1); }
static void survives_longjmp(void) {
    uint64_t before = solve(4, 200, NULL).history;
    if (!setjmp(escape)) solve(4, 200, jump), CHECK(!"jumped");
    CHECK(solve(4, 200, NULL).history == before);
}

static void *work(void *slot) { return *(uint64_t *)slot = solve((int)*(uint64_t *)slot, 400, NULL).history, NULL; }

static void on_threads(int count, const int *sizes, size_t stack) {
    pthread_t threads[64];
    uint64_t slots[64];
    pthread_attr_t attributes;
    CHECK(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, stack));
    for (int k = 0; k < count; k++) slots[k] = (uint64_t)sizes[k % 8], CHECK(!pthread_create(&threads[k], &attributes, work, &slots[k]));
    for (int k = 0; k < count; k++) CHECK(!pthread_join(threads[k], NULL));
    for (int k = 0; k < count; k++) CHECK(slots[k] == solve(sizes[k % 8], 400, NULL).history);
}
static void threads_give_the_serial_bits(void) { on_threads(64, (int[]){1, 2, 3, 4, 5, 7, 12, 18}, 1 << 20); }
#ifdef __x86_64__
enum { SMALL_STACK = 48 << 10 };
#else
enum { SMALL_STACK = 128 << 10 }; /* the least that aarch64 allows */
#endif
static void needs_little_stack(void) { on_threads(8, (int[]){2, 3, 4, 5, 8, 16, 40, 100}, SMALL_STACK); }

static size_t in_use(void) { return mallinfo2().uordblks + mallinfo2().hblkhd; }
static size_t at_first;
static void weigh(call *c) {
    if (c->evaluations == 1) at_first = in_use();
    CHECK(in_use() == at_first);
}
static void memory_is_modest(void) {
    size_t w = length_of_w(1000, 2001) * sizeof(double), before = in_use();
    CHECK(solve(1000, 2040, weigh).evaluations == 2040);
    CHECK(at_first - before - w <= 2.5 * (double)w);
}

static long allocations;
extern void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_memalign(size_t, size_t);
#ifdef COUNT_ALLOCATIONS
void *malloc(size_t size) { return __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED), __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED), __libc_calloc(count, size); }
int posix_memalign(void **memory, size_t alignment, size_t size) {
    return __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED), (*memory = __libc_memalign(alignment, size)) ? 0 : 12;
}
#endif

/* Each value is lower than the last, so the run never converges. */
static void sinking(const int *n, const double *x, double *f, void *data) {
    long *count = data;
    if (++*count == 1) CHECK(allocations > 0), allocations = 0;
    CHECK(allocations == 0);
    *f = (double)-*count + sin(x[*n - 1]);
}
static void allocates_nothing_in_a_million_evaluations(void) {
    int n = 7, npt = 15, iprint = 0, maxfun = 1000000;
    double x[7] = {0}, lower[7] = {-1, -1, -1, -1, -1, -1, -1}, upper[7] = {1, 1, 1, 1, 1, 1, 1}, rhobeg = 0.1, rhoend = 0;
    long count = 0;
    bobyqa_legacy(&n, &npt, x, lower, upper, &rhobeg, &rhoend, &iprint, &maxfun, NULL, sinking, &count);
    CHECK(count == maxfun);
}

static void trapped(call *c) { (void)c, CHECK(fegetexcept() & FE_INVALID); }
static void keeps_traps_for_calfun_alone(void) {
    uint64_t plain = solve(3, 500, NULL).history;
    if (feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW) < 0) return; /* this CPU has no traps */
    CHECK(solve(3, 500, trapped).history == plain);
}

/* gfortran would report these flags at STOP. */
static void raises_no_flags(void) {
    for (int n = 1; n <= 20; n++) {
        feclearexcept(FE_ALL_EXCEPT), solve(n, 3000, NULL);
        CHECK(!fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW));
    }
}

static void never(const int *n, const double *x, double *f) { (void)n, (void)x, (void)f, CHECK(!"evaluated"); }

/* The test reads the messages. */
static void refusals(void) {
    static double big[3][20000];
    for (int k = 0; k < 12; k++) {
        int n = 2, npt = 5, iprint = 0, maxfun = 10;
        double x[2] = {7, 0}, lower[2] = {-1, -1}, upper[2] = {1, INFINITY}, rhobeg = 0.5, rhoend = 0, w[91], before[2];
        if (k == 0) n = 0;
        if (k == 1) x[1] = NAN;
        if (k == 2) x[1] = INFINITY;
        if (k == 3) upper[0] = NAN;
        if (k == 4) lower[0] = 2;
        if (k == 5) rhobeg = 0;
        if (k == 6) rhoend = -1;
        if (k == 7) n = 2000000000, npt = 2100000000;
        memcpy(before, x, sizeof x);
        if (k < 11) bobyqa_(&n, &npt, x, k == 8 ? NULL : lower, upper, &rhobeg, &rhoend, &iprint, &maxfun, k == 9 ? NULL : w, k == 10 ? NULL : never);
        CHECK(!memcmp(before, x, sizeof x));
    }
    int n = 15000, npt = 30001, iprint = 0;
    double rho = 0.1;
    for (int i = 0; i < n; i++) big[1][i] = -1, big[2][i] = 1;
    CHECK(!setrlimit(RLIMIT_AS, &(struct rlimit){1 << 30, 1 << 30}));
    bobyqa_(&n, &npt, big[0], big[1], big[2], &rho, &rho, &iprint, &n, big[0], never);
}

CHECKS(NAMED(calls_may_nest), NAMED(survives_longjmp), NAMED(threads_give_the_serial_bits), NAMED(needs_little_stack),
       NAMED(memory_is_modest), NAMED(allocates_nothing_in_a_million_evaluations), NAMED(keeps_traps_for_calfun_alone),
       NAMED(raises_no_flags), NAMED(refusals))
