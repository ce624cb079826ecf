// Each row of docs/migrating.md, beside NLopt and dlib.
#include <dlib/optimization.h>
#include <nlopt.h>

#include <bobyqa.hpp>
#include <chrono>
#include <thread>

#include "check.h"

using point = std::vector<double>;
using column = dlib::matrix<double, 0, 1>;
static const point START{-1.2, 1}, LOWER{-3, -3}, UPPER{3, 3};

// What a run has evaluated, and how it ended.
struct trace {
    std::function<double(const double *)> objective = [](const double *at) { return 1 + valley(2, at); };
    std::vector<point> points = {};
    point x = START;
    double f = NAN;
    int status = 0;

    double operator()(const double *at) { return points.emplace_back(at, at + 2), objective(at); }
    double first_step(int i) const {
        for (const point &next : points)
            if (next[i] != START[i]) return std::fabs(next[i] - START[i]);
        return 0;
    }
    bool is_at(double first, double second, double tolerance) const { return std::hypot(x[0] - first, x[1] - second) < tolerance; }
};

static double for_nlopt(unsigned, const double *x, double *, void *run) { return (*static_cast<trace *>(run))(x); }

static trace by_nlopt(const std::function<void(nlopt_opt, trace &)> &set, nlopt_algorithm algorithm = NLOPT_LN_BOBYQA) {
    trace run;
    nlopt_opt solver = nlopt_create(algorithm, 2);
    nlopt_set_min_objective(solver, for_nlopt, &run), set(solver, run);
    run.status = nlopt_optimize(solver, run.x.data(), &run.f);
    return nlopt_destroy(solver), run;
}

static trace by_us(const std::function<void(bobyqa_options &, trace &)> &set, const double *upper = nullptr, const double *lower = nullptr) {
    trace run;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    set(options, run);
    const auto objective = [](size_t, const double *x, void *data) { return (*static_cast<trace *>(data))(x); };
    const bobyqa_result result = bobyqa_minimize(2, run.x.data(), lower, upper, objective, &run, &options);
    return run.status = result.status, run.f = result.f, run;
}

// Its status is 1 if it has thrown.
static trace by_dlib(long npt, double rho_begin, double rho_end, long max_f_evals, const point &upper = UPPER) {
    trace run;
    column x = dlib::mat(START), x_lower = dlib::mat(LOWER), x_upper = dlib::mat(upper);
    try {
        run.f = dlib::find_min_bobyqa([&](const column &at) { return run(&at(0)); }, x, npt, x_lower, x_upper, rho_begin, rho_end, max_f_evals);
    } catch (const dlib::bobyqa_failure &) {
        run.status = 1;
    }
    return run.x.assign(x.begin(), x.end()), run;
}

#define NLOPT(...) by_nlopt([&](nlopt_opt o, [[maybe_unused]] trace &run) { __VA_ARGS__; })
#define OURS(...) by_us([&]([[maybe_unused]] bobyqa_options &o, [[maybe_unused]] trace &run) { __VA_ARGS__; })

static void objective_and_bounds() {
    const point upper{0.5, 3};
    CHECK(NLOPT(nlopt_set_lower_bounds(o, LOWER.data()), nlopt_set_upper_bounds(o, upper.data()), nlopt_set_xtol_abs1(o, 1e-7)).is_at(0.5, 26.0 / 101, 1e-4));
    CHECK(by_dlib(5, 0.2, 1e-7, 999, upper).is_at(0.5, 26.0 / 101, 1e-4));
    CHECK(by_us([](bobyqa_options &, trace &) {}, upper.data(), LOWER.data()).is_at(0.5, 26.0 / 101, 1e-4));
    const column start = dlib::mat(START), high = dlib::mat(upper);
    CHECK(std::fabs(bobyqa::minimize([](const column &x) { return valley(2, &x(0)); }, start, LOWER, high).x[1] - 26.0 / 101) < 1e-4);
}

static void first_steps() {
    const double steps[] = {0.125, 0.5};
    for (const trace &all : {NLOPT(nlopt_set_initial_step1(o, 0.25), nlopt_set_maxeval(o, 9)), by_dlib(5, 0.25, 1e-3, 999), OURS(o.initial_radius = 0.25)})
        CHECK(std::fabs(all.first_step(0) - 0.25) < 1e-12 && std::fabs(all.first_step(1) - 0.25) < 1e-12);
    for (const trace &each : {NLOPT(nlopt_set_initial_step(o, steps), nlopt_set_maxeval(o, 9)), OURS(o.scales = steps, o.initial_radius = 1)})
        CHECK(std::fabs(each.first_step(0) - 0.125) < 1e-12 && std::fabs(each.first_step(1) - 0.5) < 1e-12);
}

static void tolerances_on_x() {
    const trace theirs = NLOPT(nlopt_set_initial_step1(o, 0.25), nlopt_set_xtol_abs1(o, 0.25e-5)), ours = OURS(o.initial_radius = 0.25, o.final_radius = 0.25e-5);
    CHECK(theirs.status == NLOPT_SUCCESS || theirs.status == NLOPT_XTOL_REACHED);
    CHECK(ours.status == BOBYQA_CONVERGED && ours.is_at(1, 1, 1e-4) && theirs.is_at(1, 1, 1e-4));
    CHECK(by_dlib(5, 0.25, 0.25e-5, 999).status == 0 && by_dlib(5, 0.25, 0.25e-5, 999).is_at(1, 1, 1e-4));
    // The relative one is a share of the first step.
    CHECK(NLOPT(nlopt_set_initial_step1(o, 0.25), nlopt_set_xtol_rel(o, 1e-5)).points == theirs.points);
    double step[2];
    CHECK(NLOPT(nlopt_set_xtol_rel(o, 1e-5), nlopt_get_initial_step(o, START.data(), step)).is_at(1, 1, 1e-3));
    const trace relative = OURS(o.final_radius = 1e-5 * std::fmin(std::fabs(step[0]), std::fabs(step[1])));
    CHECK(relative.status == BOBYQA_CONVERGED && relative.is_at(1, 1, 1e-3));
    const double steps[] = {std::fabs(step[0]), std::fabs(step[1])};
    const trace scaled = OURS(o.scales = steps, o.initial_radius = 1, o.final_radius = 1e-5);
    CHECK(scaled.status == BOBYQA_CONVERGED && scaled.is_at(1, 1, 1e-3));
}

static void tolerances_on_f() {
    for (const trace &theirs : {NLOPT(nlopt_set_ftol_abs(o, 1e-6)), NLOPT(nlopt_set_ftol_rel(o, 1e-6))}) CHECK(theirs.status == NLOPT_FTOL_REACHED);
    for (const trace &ours : {OURS(o.absolute_tolerance = 1e-3), OURS(o.relative_tolerance = 1e-3)})
        CHECK(ours.status == BOBYQA_CONVERGED && ours.f < 1.01 && ours.points.size() < OURS().points.size());
}

static void limits() {
    const trace theirs = NLOPT(nlopt_set_maxeval(o, 20)), ours = OURS(o.max_evaluations = 20), thrown = by_dlib(5, 0.25, 1e-6, 20);
    CHECK(theirs.status == NLOPT_MAXEVAL_REACHED && ours.status == BOBYQA_MAX_EVALUATIONS && thrown.status == 1);
    CHECK(theirs.points.size() == 20 && ours.points.size() == 20 && thrown.points.size() == 20);

    const trace low = NLOPT(nlopt_set_stopval(o, 2)), reached = OURS(o.target = 2);
    CHECK(low.status == NLOPT_STOPVAL_REACHED && reached.status == BOBYQA_TARGET_REACHED && low.f <= 2 && reached.f <= 2);

    const auto slow = [](const double *x) { return std::this_thread::sleep_for(std::chrono::milliseconds(5)), valley(2, x); };
    CHECK(NLOPT(run.objective = slow, nlopt_set_maxtime(o, 0.02)).status == NLOPT_MAXTIME_REACHED);
    CHECK(OURS(run.objective = slow, o.time_limit = 0.02).status == BOBYQA_TIME_LIMIT);
}

static void zero_is_no_limit_only_in_nlopt() {
    CHECK(NLOPT(nlopt_set_maxeval(o, 0), nlopt_set_maxtime(o, 0), nlopt_set_ftol_abs(o, 0), nlopt_set_xtol_abs1(o, 1e-6)).is_at(1, 1, 1e-4));
    CHECK(OURS(o.max_evaluations = 0).points.size() == 1 && OURS(o.time_limit = 0).points.size() == 1);
    CHECK(OURS(o.absolute_tolerance = 0, o.relative_tolerance = 0).points == OURS().points && OURS().is_at(1, 1, 1e-4));
}

static void stopping() {
    const trace theirs = NLOPT(run.objective = [o, &run](const double *x) {
        if (run.points.size() == 9) nlopt_force_stop(o);
        return valley(2, x);
    });
    const trace ours = OURS(o.progress = [](const bobyqa_progress *state, void *) { return int{state->evaluations == 9}; });
    CHECK(theirs.status == NLOPT_FORCED_STOP && ours.status == BOBYQA_STOPPED && theirs.points.size() == 9 && ours.points.size() == 9);
}

static void maximising() {
    const auto hill = [](const double *x) { return 5 - valley(2, x); };
    column x = dlib::mat(START), low = dlib::mat(LOWER), high = dlib::mat(UPPER);
    CHECK(std::fabs(NLOPT(run.objective = hill, nlopt_set_max_objective(o, for_nlopt, &run), nlopt_set_xtol_abs1(o, 1e-7)).f - 5) < 1e-8);
    CHECK(std::fabs(dlib::find_max_bobyqa([&](const column &at) { return hill(&at(0)); }, x, 5, low, high, 0.2, 1e-7, 999) - 5) < 1e-8);
    CHECK(std::fabs(-OURS(run.objective = [&](const double *at) { return -hill(at); }).f - 5) < 1e-8);
}

static trace as_2009(int npt, double rho_end) {
    const auto set = [&](bobyqa_options &o, trace &) {
        o.method = BOBYQA_METHOD_2009, o.interpolation_points = npt, o.initial_radius = 0.25, o.final_radius = rho_end, o.verbose = 1;
    };
    return by_us(set, UPPER.data(), LOWER.data());
}

static void the_2009_method_takes_dlibs_points() {
    for (int npt : {4, 5, 6}) CHECK(as_2009(npt, 1e-6).points == by_dlib(npt, 0.25, 1e-6, 999).points);
}

static void rounding() {
    const trace theirs = NLOPT(nlopt_set_xtol_abs1(o, 0)), ours = as_2009(5, 0);
    CHECK(theirs.status == NLOPT_ROUNDOFF_LIMITED);
    // dlib throws where Powell's code prints that it has failed, which depends on the points.
    int thrown = 0;
    for (int npt : {4, 5, 6})
        for (double first : {0.125, 0.25, 0.5}) {
            const trace run = by_dlib(npt, first, 1e-300, 99999);
            thrown += run.status, CHECK(run.points.size() < 99999);
        }
    CHECK(thrown);
    CHECK(ours.status == BOBYQA_ROUNDING_LIMIT && ours.is_at(1, 1, 1e-6));
}

static void constraints() {
    const auto disc = [](unsigned, const double *x, double *, void *) { return x[0] * x[0] + x[1] * x[1] - 2; };
    const auto line = [](unsigned, const double *x, double *, void *) { return x[0] - x[1] - 1; };
    const auto set = [&](nlopt_opt o, trace &run) {
        run.objective = [](const double *x) { return x[0] + x[1]; };
        nlopt_add_inequality_constraint(o, disc, nullptr, 1e-8), nlopt_add_equality_constraint(o, line, nullptr, 1e-8), nlopt_set_xtol_abs1(o, 1e-8);
    };
    bobyqa::problem problem;
    problem.constraint_lower = {-HUGE_VAL, 0}, problem.constraint_upper = {0, 0};
    const auto all = [&](const point &x, point &values) { values = {x[0] + x[1], disc(2, x.data(), 0, 0), line(2, x.data(), 0, 0)}; };
    const point ours = bobyqa::solve(all, problem, START).x;
    CHECK(by_nlopt(set, NLOPT_LN_COBYLA).is_at(ours[0], ours[1], 1e-4));
}

CHECKS(NAMED(objective_and_bounds), NAMED(first_steps), NAMED(tolerances_on_x), NAMED(tolerances_on_f), NAMED(limits),
       NAMED(zero_is_no_limit_only_in_nlopt), NAMED(stopping), NAMED(maximising), NAMED(the_2009_method_takes_dlibs_points),
       NAMED(rounding), NAMED(constraints))
