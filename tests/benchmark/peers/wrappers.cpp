// A peer behind the eleven-argument bobyqa_, for the benchmark. Choose one with -DNLOPT, -DDLIB or -DPRIMA.
// NLopt always has NPT = 2n+1. With -DOWN_STEPS it also chooses its own first steps, which scale each variable.
#include <cmath>
#if defined NLOPT
#include <nlopt.h>
#elif defined DLIB
#include <dlib/optimization.h>
#else
#include <prima/prima.h>
#endif

struct objective {
    const int *n;
    void (*calfun)(const int *, const double *, double *);
    double operator()(const double *x) const {
        double f;
        return calfun(n, x, &f), f;
    }
};

extern "C" void bobyqa_(const int *n, [[maybe_unused]] const int *npt, double *x, const double *lower, const double *upper,
                        [[maybe_unused]] const double *rhobeg, const double *rhoend, const int *, const int *maxfun, double *,
                        void (*calfun)(const int *, const double *, double *)) {
    objective of{n, calfun};
#if defined NLOPT
    double f;
    nlopt_opt solver = nlopt_create(NLOPT_LN_BOBYQA, static_cast<unsigned>(*n));
    nlopt_set_min_objective(solver, [](unsigned, const double *point, double *, void *data) { return (*static_cast<objective *>(data))(point); }, &of);
    nlopt_set_lower_bounds(solver, lower), nlopt_set_upper_bounds(solver, upper);
    nlopt_set_xtol_abs1(solver, *rhoend), nlopt_set_maxeval(solver, *maxfun);
#ifndef OWN_STEPS
    nlopt_set_initial_step1(solver, *rhobeg);
#endif
    nlopt_optimize(solver, x, &f), nlopt_destroy(solver);
#elif defined DLIB
    using vector = dlib::matrix<double, 0, 1>;
    vector start = dlib::mat(x, *n), low = dlib::mat(lower, *n), high = dlib::mat(upper, *n);
    try {
        dlib::find_min_bobyqa([&](const vector &point) { return of(&point(0)); }, start, *npt, low, high, *rhobeg, *rhoend, *maxfun);
    } catch (const dlib::bobyqa_failure &) { // its way to say that the budget is spent
    }
#else
    double f;
    int count;
    prima_bobyqa([](const double *point, double *value, const void *data) { *value = (*static_cast<const objective *>(data))(point); },
                 &of, *n, x, &f, lower, upper, &count, *rhobeg, *rhoend, -HUGE_VAL, *maxfun, *npt, 0);
#endif
}
