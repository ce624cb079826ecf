/* More inputs of the same kinds for faults.c, through -DCASE_FILE: larger, nearer to the limits, and combined. */
static double bowl_of(int n, const double *x) {
    double f = 0;
    for (int i = 0; i < n; i++) f += (i + 1) * sq(x[i] - 1) + 0.5 * sq(x[i] - x[(i + 1) % n]);
    return f;
}
static double valley_of(int n, const double *x) {
    double f = 0;
    for (int i = 1; i < n; i++) f += 100 * sq(x[i] - sq(x[i - 1])) + sq(1 - x[i - 1]);
    return f;
}
static double times(double scale, const double *x) { return valley_of(2, (double[]){scale * x[0], scale * x[1]}); }

static double plain(const double *x) { return valley_of(2, x); }
static double greatest_values(const double *x) { return 1e300 * valley_of(2, x); }
static double least_values(const double *x) { return 1e-300 * (1 + bowl_of(4, x)); }
static double negative_values(const double *x) { return 1e300 * (bowl_of(4, x) - 100); }
static double least_lengths(const double *x) { return times(1e150, x); }
static double greatest_lengths(const double *x) { return times(1e-150, x); }
static double both_extremes(const double *x) { return 1e-250 * times(1e-150, x); }
static double far_away(const double *x) { return sq(x[0] - 1e9 - 1) + sq(x[1] + 1e9); }
static double a_third_fail(const double *x) { return unlucky(x, 6, 0.3) ? NAN : bowl_of(6, x); }
static double half_fail(const double *x) { return unlucky(x, 3, 0.5) ? INFINITY : bowl_of(3, x); }
static double valley_fails(const double *x) { return unlucky(x, 4, 0.2) ? NAN : valley_of(4, x); }
static double hole_at_start(const double *x) { return sq(x[0]) + sq(x[1]) + sq(x[2]) < 1 ? NAN : bowl_of(3, x); }
static double small_island(const double *x) { return sq(x[0] - 1) + sq(x[1] - 1) + sq(x[2] - 1) > 0.01 ? NAN : bowl_of(3, x); }
static double narrow_strip(const double *x) { return fabs(x[0] - x[1]) > 0.05 ? NAN : bowl_of(2, x); }
static double every_axis_fails(const double *x) { return x[0] + x[1] + x[2] + x[3] > 8.01 ? NAN : bowl_of(4, x); }
static double slanted_wall(const double *x) { return x[0] + x[1] > 1 ? NAN : sq(x[0] - 1) + sq(x[1] - 2); }
static double round_wall(const double *x) { return sq(x[0]) + sq(x[1]) + sq(x[2]) > 1 ? INFINITY : x[0] + 2 * x[1] + 2 * x[2]; }
static double greatest_penalty(const double *x) { return x[1] < -0.25 ? 1.7e308 : valley_of(4, x); }
static double penalty_at_start(const double *x) { return x[0] < 0.2 ? 1e150 : bowl_of(3, x); }
static double modest_penalty_at_start(const double *x) { return x[0] < 0.2 ? 1e10 : bowl_of(3, x); }
static double penalty_beside_valley(const double *x) { return x[1] > sq(x[0]) + 0.2 ? 1e10 : valley_of(2, x); }
static double penalties_at_random(const double *x) { return unlucky(x, 4, 0.2) ? 1e10 : bowl_of(4, x); }
static double small_penalty(const double *x) { return x[0] > 1.05 ? 1e4 : bowl_of(5, x); }
static double penalty_from_zero(const double *x) { return x[0] < -0.1 || x[1] > 0.3 ? 1e30 : sq(x[0] - 1) + sq(x[1] + 1) - 2; }
static double flat(const double *x) { return (void)x, 7; }
static double endless(const double *x) { return x[0] - x[1]; }
static double exponential(const double *x) { return exp(40 * x[0]) + exp(-40 * x[0]) + sq(x[1] - 1); }

#define BOX {-5, -5, -5, -5, -5, -5}, {5, 5, 5, 5, 5, 5}
#define FREE {-INFINITY, -INFINITY, -INFINITY}, {INFINITY, INFINITY, INFINITY}
static const fault CASES[] = {
    {"greatest_values", greatest_values, 2, {-1.2, 1}, BOX, 0.5, 1e-7, REACHES, 0, 1e291, 0},
    {"least_values", least_values, 4, {0}, BOX, 0.5, 1e-6, REACHES, 1e-300, 1e-309, 0},
    {"negative_values", negative_values, 4, {0}, BOX, 0.5, 1e-6, REACHES, -1e302, 1e291, 0},
    {"least_lengths", least_lengths, 2, {-1.2e-150, 1e-150}, FREE, 5e-151, 1e-157, REACHES, 0, 1e-9, 0},
    {"greatest_lengths", greatest_lengths, 2, {-1.2e150, 1e150}, FREE, 5e149, 1e143, REACHES, 0, 1e-9, 0},
    {"both_extremes", both_extremes, 2, {-1.2e150, 1e150}, FREE, 5e149, 1e143, REACHES, 0, 1e-259, 0},
    {"inferred_least_lengths", least_lengths, 2, {-1.2e-150, 1e-150}, FREE, DEFAULT, 0, REACHES, 0, 1e-9, 1},
    {"inferred_greatest_lengths", greatest_lengths, 2, {-1.2e150, 1e150}, FREE, DEFAULT, 0, REACHES, 0, 1e-9, 1},
    {"tiny_start_in_a_wide_box", plain, 2, {1e-12, 1e-12}, BOX, DEFAULT, 0, REACHES, 0, 1e-9, 1},
    {"tiny_start_without_bounds", plain, 2, {1e-8, 0.5}, FREE, DEFAULT, 0, REACHES, 0, 1e-9, 1},
    {"rhoend_below_spacing", far_away, 2, {1e9, -1e9 + 3}, FREE, 1, 1e-12, REACHES, 0, 1e-12, 0},
    {"a_third_fail", a_third_fail, 6, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 0},
    {"half_fail", half_fail, 3, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 0},
    {"valley_fails", valley_fails, 4, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-7, 0},
    {"hole_at_start", hole_at_start, 3, {0}, BOX, 0.3, 1e-6, REACHES, 0, 1e-9, 0},
    {"small_island", small_island, 3, {1.05, 0.95, 1.02}, BOX, 1, 1e-6, REACHES, 0, 1e-9, 0},
    {"narrow_strip", narrow_strip, 2, {-2, -2}, BOX, 0.5, 1e-6, REACHES, 0, 1e-9, 0},
    {"every_axis_fails", every_axis_fails, 4, {2, 2, 2, 2}, BOX, 0.5, 1e-6, REACHES, 0, 1e-9, 0},
    {"slanted_wall", slanted_wall, 2, {0, -1}, BOX, 0.5, 1e-6, REACHES, 2, 1e-3, 0},
    {"round_wall", round_wall, 3, {0.5, 0, 0}, BOX, 0.2, 1e-6, REACHES, -3, 1e-2, 0},
    {"greatest_penalty", greatest_penalty, 4, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 0},
    {"penalty_at_start", penalty_at_start, 3, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-9, 0},
    {"modest_penalty_at_start", modest_penalty_at_start, 3, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-9, 1},
    {"deep_in_a_penalty", modest_penalty_at_start, 3, {-1, 0, 0}, BOX, 0.5, 1e-6, SURVIVES, 0, 0, 0},
    {"penalty_beside_valley", penalty_beside_valley, 2, {-1.2, 1}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 1},
    {"penalties_at_random", penalties_at_random, 4, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 1},
    {"small_penalty", small_penalty, 5, {0}, BOX, 0.5, 1e-6, REACHES, 0, 1e-8, 1},
    {"penalty_from_zero", penalty_from_zero, 2, {0, 0}, BOX, 0.5, 1e-6, REACHES, -2, 1e-9, 1},
    {"flat", flat, 3, {0}, FREE, 0.5, 0, REACHES, 7, 0, 0},
    {"endless", endless, 2, {0}, FREE, 1, 1e-6, REACHES, -1e15, 0, 0},
    {"exponential", exponential, 2, {2, 0}, BOX, 0.5, 1e-7, REACHES, 2, 1e-8, 1},
};
