/* Problems for instances.h, in place of more_wild.h: likelihoods, energies and other objectives that are mostly not
 * sums of squares. Their data are pseudo-random and follow from the problem's size.
 *
 * With -DVALIDATION this gives a second list, with other functions, on which no constant has been tuned. */
#include <math.h>
#include <stdint.h>

#define SUM(i, count, term) ({ double sum_ = 0; for (int i = 0; i < (count); i++) sum_ += (term); sum_; })
#define OBJECTIVE(name) __attribute__((unused)) static double name(int n, const double *x)

/* Uniform in [-1, 1], and roughly normal. */
static double datum(int stream, int index) {
    uint64_t z = ((uint64_t)stream * 1000003 + (uint64_t)index + 1) * 0x9e3779b97f4a7c15u;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u, z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
    return (double)((z ^ (z >> 31)) >> 11) * 0x1p-52 - 1;
}
static double normal(int stream, int index) { return SUM(k, 3, datum(stream, 3 * index + k)); }
static double sq(double v) { return v * v; }
static double softplus(double v) { return fmax(v, 0) + log1p(exp(-fabs(v))); }

/* Row r of a design matrix with correlated columns, times x, and times the true coefficients. */
static double design(int r, int i) { return i ? normal(r, i) + 0.7 * normal(r, 0) : 1; }
static double predictor(int n, const double *x, int r) { return SUM(i, n, design(r, i) * x[i]); }
static double truth(int n, int r) { return SUM(i, n, design(r, i) * datum(-1, i)) / sqrt(n); }

OBJECTIVE(logistic) {
    return SUM(r, 8 * n, softplus((truth(n, r) + normal(-2, r) > 0 ? -1 : 1) * predictor(n, x, r))) + 0.05 * SUM(i, n, sq(x[i]));
}
OBJECTIVE(robust) { return SUM(r, 5 * n, log1p(sq(predictor(n, x, r) - truth(n, r) - 0.3 * normal(-3, r)) / 4)); }
OBJECTIVE(mixture) {
    int parts = n / 3;
    double total = SUM(k, parts, exp(x[3 * k + 2]));
    return SUM(k, parts, sq(x[3 * k + 2])) -
           SUM(r, 60, log(1e-300 + SUM(k, parts, exp(x[3 * k + 2] - x[3 * k + 1] -
               0.5 * sq((3 * (r % parts) + 0.6 * normal(-4, r) - x[3 * k] - 2.5 * k) / exp(x[3 * k + 1])))) / total));
}
OBJECTIVE(chain) { /* springs under gravity, between two posts */
    int count = n / 2;
    double energy = 0, u = 0, v = 0;
    for (int k = 0; k <= count; k++) {
        double next_u = k < count ? x[2 * k] + k + 1 : count + 1, next_v = k < count ? x[2 * k + 1] : 0;
        energy += 20 * sq(hypot(next_u - u, next_v - v) - 1.05) + next_v, u = next_u, v = next_v;
    }
    return energy;
}
OBJECTIVE(rosenbrock_chain) { return SUM(i, n - 1, 100 * sq(x[i + 1] - sq(x[i])) + sq(1 - x[i])); }
OBJECTIVE(log_sum_exp) { return log(SUM(r, 4 * n, exp(SUM(i, n, normal(r, i) * x[i]) + datum(-5, r)))) + 0.01 * SUM(i, n, sq(x[i])); }
OBJECTIVE(arrowhead) { return SUM(i, n - 1, sq(sq(x[i]) + sq(x[n - 1])) - 4 * x[i] + 3); }
OBJECTIVE(ellipsoid) { return SUM(r, n, pow(1e3, (double)r / n) * sq(SUM(i, n, normal(r, i) * (x[i] - datum(-6, i))))) + SUM(i, n, sq(x[i])); }

OBJECTIVE(poisson) { return SUM(r, 6 * n, exp(predictor(n, x, r) / 2) - floor(exp(truth(n, r)) + fabs(normal(-7, r))) * predictor(n, x, r) / 2); }
OBJECTIVE(heteroscedastic) {
    return SUM(r, 10 * n, predictor(n / 2, x + n / 2, r) / 2 +
               0.5 * sq(truth(n / 2, r) + normal(-8, r) - predictor(n / 2, x, r)) * exp(-predictor(n / 2, x + n / 2, r)));
}
OBJECTIVE(weibull) {
    return SUM(r, 12 * n, ({ double z = (truth(n - 1, r) + 0.5 * normal(-9, r) - predictor(n - 1, x, r)) * exp(-x[n - 1]); x[n - 1] - z + exp(z); }));
}
OBJECTIVE(morse) { /* atoms in a plane, weakly held near a lattice */
    return 0.05 * SUM(i, n, sq(x[i])) + SUM(a, n / 2, SUM(b, a, sq(1 - exp(-1.5 * (hypot(x[2 * a] + a % 3 - x[2 * b] - b % 3,
           x[2 * a + 1] + a / 3 - x[2 * b + 1] - b / 3) - 1.1))) - 1));
}
OBJECTIVE(spins) { return -SUM(i, n, (1.5 + datum(-10, i)) * cos(x[i] - x[(i + 1) % n]) + 0.5 * cos(x[i] - 2 * datum(-11, i))); }
OBJECTIVE(soap_film) { return SUM(i, n + 1, sqrt(0.1 + sq((i < n ? x[i] : 2) - (i ? x[i - 1] : 0))) + (i < n ? 0.3 * sq(x[i] - sin(i)) : 0)); }
OBJECTIVE(double_well) { return SUM(i, n, sq(sq(x[i]) - 1) + 2 * sq(x[i] - x[(i + 1) % n]) + datum(-12, i) * x[i]); }
OBJECTIVE(penalty) { return 1e-2 * SUM(i, n, sq(x[i] - 1)) + sq(SUM(i, n, (1 + i % 3) * sq(x[i])) - 0.25); }

/* The start is "centre" plus up to "spread". */
#define ROW(name, n, centre, spread) {#name, name, n, centre, spread}
static const struct problem {
    const char *name;
    double (*value)(int, const double *);
    int n;
    double centre, spread;
} PROBLEMS[] = {
#ifndef VALIDATION
    ROW(logistic, 4, 0, 0), ROW(logistic, 10, 0, 0), ROW(logistic, 24, 0, 0), ROW(robust, 3, 1, 0), ROW(robust, 8, 0, 1),
    ROW(robust, 16, 0, 0), ROW(mixture, 6, 0, 0), ROW(mixture, 9, 0, 0.5), ROW(chain, 6, 0, 0), ROW(chain, 14, 0, 0.2),
    ROW(rosenbrock_chain, 5, -1, 0), ROW(rosenbrock_chain, 12, 0.5, 0.2), ROW(rosenbrock_chain, 20, 0.7, 0.2),
    ROW(log_sum_exp, 2, 2, 1), ROW(log_sum_exp, 7, 0, 1), ROW(log_sum_exp, 18, 0, 0.5), ROW(arrowhead, 6, 1, 0),
    ROW(arrowhead, 30, 1, 0), ROW(ellipsoid, 5, 2, 1), ROW(ellipsoid, 15, 0, 2),
#else
    ROW(poisson, 3, 0, 0), ROW(poisson, 9, 0, 0), ROW(poisson, 22, 0, 0), ROW(heteroscedastic, 4, 0, 0),
    ROW(heteroscedastic, 12, 0.2, 0), ROW(weibull, 2, 1, 0), ROW(weibull, 6, 0.5, 0), ROW(weibull, 14, 0, 0),
    ROW(morse, 6, 0, 0.2), ROW(morse, 12, 0, 0.2), ROW(morse, 18, 0, 0), ROW(spins, 5, 1, 0.5), ROW(spins, 16, 0, 1),
    ROW(spins, 40, 0, 0.5), ROW(soap_film, 4, 3, 1), ROW(soap_film, 11, 1, 0), ROW(double_well, 3, 2, 1),
    ROW(double_well, 10, 1.5, 1), ROW(double_well, 60, 1.5, 0.5), ROW(penalty, 8, 2, 1),
#endif
};

static double problem_start(const struct problem *p, int i) { return p->centre + p->spread * datum(-20, i); }
static double problem_value(const struct problem *p, const double *x) { return p->value(p->n, x); }
