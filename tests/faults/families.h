/* Ordinary objectives on which a solver that trusts its radius stops too soon, and says that it has converged. */
#define EACH for (int i = 0; i < n; i++)

static double coupled(int n, const double *x) {
    double f = 0;
    EACH f += (1 + i % 4) * sq(x[i] - 1 + 0.3 * (x[(i + 1) % n] - 1));
    return f;
}
static double least_of(int n, const double *x) { return n == 1 ? x[0] : fmin(x[0], least_of(n - 1, x + 1)); }
static double sum_of(int n, const double *x) { return n ? x[0] + sum_of(n - 1, x + 1) : 0; }

/* Regions of failure. */
static double nan_near_the_answer(int n, const double *x) { return least_of(n, x) < 0.8 ? NAN : coupled(n, x); }
static double penalty_near_the_answer(int n, const double *x) { return least_of(n, x) < 0.8 ? 1e30 : coupled(n, x); }
static double answer_on_an_edge(int n, const double *x) { return x[0] < 0 ? NAN : x[0] + coupled(n - 1, x + 1); }
static double weights_past_one(int n, const double *x) { /* least at x_0 = 0 and x_i = 0.3 - 0.5 / (1.45 (i + 1)) */
    double f = 0;
    EACH f += (i + 1) * sq(x[i] - 0.3);
    return sum_of(n, x) > 1 ? NAN : f;
}
static double must_descend(int n, const double *x) {
    double f = 0;
    EACH f += i && x[i] >= x[i - 1] ? NAN : sq(x[i]);
    return sqrt(f);
}
static double guarded_likelihood(int n, const double *x) {
    double f = 0;
    EACH f += x[i] / (1 - 0.3 * i) - 1 - log(x[i] / (1 - 0.3 * i));
    return least_of(n, x) <= 0 ? 1e30 : f;
}
static double penalty_round_the_start(int n, const double *x) { return sum_of(n, x) > 1.5 * n ? 1e10 : coupled(n, x); }

/* Starts whose size says nothing of the scale. */
static double valley(int n, const double *x) { return (void)n, 100 * sq(x[1] - sq(x[0])) + sq(1 - x[0]); }
static double far_from_zero(int n, const double *x) { return coupled(n, (double[]){x[0] - 1e9, x[1] - 1e9}); }
static double pulse_at_a_date(int n, const double *x) { return (void)n, -x[1] * exp(1 - x[1]) / (1 + sq((x[0] - 1700000003) / 10)); }
static double raw_covariates(int n, const double *x) { /* a Poisson regression, whose least deviance is 0 */
    double f = 0;
    for (int k = 0; k < 40; k++) {
        double income = 4e4 + 2e4 * sin(k), age = 50 + 25 * sin(2.3 * k), dose = 1e-4 * (1 + sin(3.7 * k));
        double error = x[0] - 2 + (x[1] - 1e-5) * income + (x[2] + 0.02) * age + (x[3] + 3000) * dose;
        f += exp(error) - 1 - error;
    }
    return (void)n, f;
}

/* Kinks and ripples. */
static double largest_error(int n, const double *x) {
    double f = 0;
    EACH f = fmax(f, fabs(x[i] - 1 - 0.3 * sin(2 * i)));
    return f;
}
static void slope(const double *p, const double *y, double *d) { d[0] = y[0] * (p[0] - p[1] * y[1]), d[1] = y[1] * (p[3] * y[0] - p[2]); }
static int predator_and_prey(const double *p, double tolerance, double logs[20][2]) { /* an adaptive Runge-Kutta pair of orders 3 and 2 */
    double y[2] = {p[4], p[5]}, t = 0, h = 0.1, k[4][2], z[2];
    for (int seen = 0, steps = 0; seen < 20;) {
        if (++steps > 100000) return 0;
        double error = 0;
        slope(p, y, k[0]);
        slope(p, (double[]){y[0] + h / 2 * k[0][0], y[1] + h / 2 * k[0][1]}, k[1]);
        slope(p, (double[]){y[0] + 0.75 * h * k[1][0], y[1] + 0.75 * h * k[1][1]}, k[2]);
        for (int i = 0; i < 2; i++) z[i] = y[i] + h * (2 * k[0][i] + 3 * k[1][i] + 4 * k[2][i]) / 9;
        slope(p, z, k[3]);
        for (int i = 0; i < 2; i++) error += sq(h * (-5 * k[0][i] + 6 * k[1][i] + 8 * k[2][i] - 9 * k[3][i]) / 72 / tolerance / y[i]);
        for (; error <= 1 && seen < 20 && seen + 1 <= t + h; seen++)
            for (int i = 0; i < 2; i++) logs[seen][i] = log(y[i] + (z[i] - y[i]) * (seen + 1 - t) / h);
        if (error <= 1) t += h, y[0] = z[0], y[1] = z[1];
        h *= fmin(5, fmax(0.2, 0.9 * pow(error, -1.0 / 6)));
    }
    return 1;
}
static const double RATES[] = {0.55, 0.028, 0.8, 0.024, 33, 6};
static double loose_integrator(int n, const double *x) {
    static double data[20][2];
    double model[20][2], f = 0;
    if (!data[0][0]) predator_and_prey(RATES, 1e-8, data);
    if (!predator_and_prey(x, 1e-2, model)) return NAN;
    for (int k = 0; k < 40; k++) f += sq((model[k / 2][k % 2] - data[k / 2][k % 2]) / 0.15);
    return (void)n, f;
}

static void two_to_four(int n, double *x) { EACH x[i] = uniform(2, 4); }
static void small_weights(int n, double *x) { EACH x[i] = uniform(0.2, 1) / n; }
static void descending(int n, double *x) { EACH x[i] = (i ? x[i - 1] : 1) * uniform(0.7, 0.95); }
static void five_to_twenty(int n, double *x) { EACH x[i] = uniform(5, 20); }
static void one_tiny(int n, double *x) { EACH x[i] = i ? uniform(0.3, 2) : pow(10, uniform(-17, -7)); }
static void all_tiny(int n, double *x) { EACH x[i] = pow(10, uniform(-17, -7)); }
static void one_on_a_tiny_bound(int n, double *x) { EACH x[i] = i ? uniform(0.3, 2) : 1e-12; }
static void near_a_billion(int n, double *x) { EACH x[i] = 1e9 + uniform(-3, 3); }
static void near_the_date(int n, double *x) { (void)n, x[0] = 1.7e9 + uniform(-5, 10), x[1] = uniform(0.2, 2); }
static void slopes_at_zero(int n, double *x) { EACH x[i] = i ? 0 : uniform(0.5, 3); }
static void near_the_rates(int n, double *x) { EACH x[i] = RATES[i] * uniform(0.85, 1.15); }

#define FREE -INFINITY, INFINITY
static const family FAMILIES[] = {
    {"nan_near_the_answer", nan_near_the_answer, two_to_four, 30, 6, FREE, 0, 1e-6, SMOOTH},
    {"penalty_near_the_answer", penalty_near_the_answer, two_to_four, 20, 10, FREE, 0, 1e-6, SMOOTH},
    {"answer_on_an_edge", answer_on_an_edge, two_to_four, 3, 50, FREE, 0, 1e-3, ON_AN_EDGE},
    {"weights_past_one", weights_past_one, small_weights, 6, 20, 0, 1, 0.09 + 0.25 / 1.45, 1e-3, ON_AN_EDGE},
    {"must_descend", must_descend, descending, 5, 30, 0, 1, 0, 1e-3, ON_AN_EDGE},
    {"guarded_likelihood", guarded_likelihood, five_to_twenty, 2, 400, FREE, 0, 1e-8, SMOOTH},
    {"penalty_round_the_start", penalty_round_the_start, two_to_four, 3, 30, -5, 5, 0, 1e-8, SMOOTH},
    {"one_tiny_start", valley, one_tiny, 2, 50, FREE, 0, 1e-8, SMOOTH},
    {"all_tiny_start", coupled, all_tiny, 3, 50, FREE, 0, 1e-8, SMOOTH},
    {"start_on_a_tiny_bound", coupled, one_on_a_tiny_bound, 3, 50, 1e-12, INFINITY, 0, 1e-8, SMOOTH},
    {"far_from_zero", far_from_zero, near_a_billion, 2, 50, FREE, 0, 1e-6, SMOOTH},
    {"pulse_at_a_date", pulse_at_a_date, near_the_date, 2, 30, 0, INFINITY, -1, 1e-6, SMOOTH},
    {"raw_covariates", raw_covariates, slopes_at_zero, 4, 30, FREE, 0, 1e-6, SMOOTH},
    {"largest_error", largest_error, two_to_four, 6, 30, FREE, 0, 1e-3, ROUGH},
    {"loose_integrator", loose_integrator, near_the_rates, 6, 30, 1e-3, 100, 0, 3, ROUGH},
};
