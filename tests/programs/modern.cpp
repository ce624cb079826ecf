// The C++ header, and exceptions through the C functions.
#include <array>
#include <atomic>
#include <bobyqa.hpp>

#include "check.h"

static double of_vector(const std::vector<double> &x) { return valley(x.size(), x.data()); }

template <class Exception, class Work> static void check_throws(Work work) {
    try {
        work();
    } catch (const Exception &) {
        return;
    }
    CHECK(!"threw");
}

static void takes_any_container() {
    const double plain[2] = {-1.2, 1};
    const bobyqa::result first = bobyqa::minimize(of_vector, plain);
    CHECK(first.status == BOBYQA_CONVERGED && first.f < 1e-12 && first.f == of_vector(first.x));
    CHECK(bobyqa::minimize([](const double *x) { return valley(2, x); }, std::array<double, 2>{-1.2, 1}).x == first.x);
    CHECK(bobyqa::minimize([](const auto &x) { return of_vector(x); }, {-1.2, 1}).x == first.x);
    CHECK(bobyqa::minimize(of_vector, std::vector<double>{0, 0}, {}, {0.5, 2}).x[0] == 0.5);

    const bobyqa::result refused = bobyqa::minimize(of_vector, plain, {0}, {});
    CHECK(refused.status == BOBYQA_INVALID_ARGUMENT && refused.message == "lower has 1 elements, and not 2" && refused.x[0] == -1.2);
    check_throws<bobyqa::error>([] { bobyqa::solver({0, 0}, {1, 1}, {0, 0}); });
}

static void owns_its_options() {
    bobyqa::options options;
    double gradient[2];
    options.scales = {1, 2}, options.known_x = {1, 1}, options.known_f = {0}, options.gradient = gradient;
    options.progress = [](const bobyqa_progress &progress) { return progress.evaluations >= 9; };
    const bobyqa::result result = bobyqa::minimize(of_vector, {0, 0}, options);
    CHECK(result.status == BOBYQA_STOPPED && result.evaluations == 9 && result.f == 0 && std::isfinite(gradient[1]));
}

static void asks_and_tells() {
    bobyqa::solver first({-1.2, 1});
    bobyqa::solver solver = std::move(first);
    check_throws<bobyqa::error>([&] { solver.tell(1, 0); });
    CHECK(solver.is_running() && std::isnan(solver.get_model().gradient[0]));
    while (const auto request = solver.ask()) solver.tell(request->ticket, of_vector(request->x));
    CHECK(!solver.is_running() && solver.get_result().x == bobyqa::minimize(of_vector, {-1.2, 1}).x);
    CHECK(std::fabs(solver.get_model().hessian[3] / 202 - 1) < 0.1);
}

static void goes_on_after_an_exception() {
    for (int workers : {1, 3}) {
        bobyqa::options options;
        options.workers = workers, options.max_evaluations = 40;
        std::atomic<int> calls{0};
        const auto fragile = [&](const std::vector<double> &x) { return ++calls == 20 ? throw std::domain_error("20") : of_vector(x); };
        bobyqa::solver solver({-1.2, 1}, options);
        check_throws<std::domain_error>([&] { solver.minimize(fragile); });
        CHECK(solver.get_result().evaluations == calls - 1 && solver.get_result().f < 24);
        CHECK(solver.minimize(fragile).x == bobyqa::minimize(of_vector, {-1.2, 1}, options).x && calls == 41);
        options.progress = [](const bobyqa_progress &) -> bool { throw 5; };
        check_throws<int>([&] { bobyqa::minimize(of_vector, {-1.2, 1}, options); });
    }
}

static void fits_residuals() {
    const auto line = [](const std::vector<double> &p, std::vector<double> &r) {
        for (int k = 0; k < 4; k++) r[k] = p[0] + p[1] * k - (1 + 2 * k + (k % 2 ? -0.1 : 0.1));
    };
    bobyqa::problem problem;
    bobyqa::options options;
    double covariance[4];
    problem.residuals = 4, options.covariance = covariance, options.workers = 2, options.asynchronous = 1;
    CHECK(std::fabs(bobyqa::solve(line, problem, {0, 0}, options).x[1] - 1.96) < 1e-4 && std::fabs(covariance[3] - 0.0032) < 1e-6);
    bobyqa::options known, likelihood;
    known.deviations = {2}, likelihood.measure_covariance = 1, likelihood.covariance_factor = 2;
    const bobyqa::result weighted = bobyqa::solve(line, problem, {0, 0}, known);
    CHECK(std::fabs(weighted.covariance[3] - 0.8) < 1e-4 && weighted.degrees_of_freedom == 2);
    const auto chi_squared = [](const double *p) { return std::pow((p[0] - 1) / 3, 2) + std::pow(p[1] - p[0], 2); };
    CHECK(std::fabs(bobyqa::minimize(chi_squared, {0, 0}, likelihood).standard_error(1) - std::sqrt(10)) < 1e-4);

    bobyqa::solver solver = bobyqa::solver::of(problem, {0, 0});
    check_throws<bobyqa::error>([&] { solver.tell_values(solver.ask()->ticket, {1, 2}); });
    CHECK(solver.solve(line).status == BOBYQA_CONVERGED && std::fabs(solver.get_details().jacobian[7] - 3) < 1e-4);
}

static void meets_constraints() {
    bobyqa::problem problem;
    problem.constraint_upper = {2}, problem.linear_matrix = {1, 0}, problem.linear_lower = {-0.5};
    bobyqa::solver solver = bobyqa::solver::of(problem, {-3, 0});
    const auto result = solver.solve([](const std::vector<double> &x, std::vector<double> &v) { v = {x[0] + x[1], x[0] * x[0] + x[1] * x[1]}; });
    const bobyqa::details details = solver.get_details();
    CHECK(result.status == BOBYQA_CONVERGED && std::fabs(result.x[1] + std::sqrt(1.75)) < 1e-5 && details.violation <= 1e-6);
    CHECK(details.precision > 0 && details.precision < details.tolerance && details.tolerance < 1e-6);
    CHECK(std::fabs(details.constraints[1] + 0.5) < 1e-8 && std::fabs(details.multipliers[0] - 0.5 / std::sqrt(1.75)) < 1e-3);
}

static int calls;
extern "C" void calfun_(const int *, const double *x, double *f) { *f = ++calls % 20 ? valley(2, x) : throw std::string("20"); }

static void exceptions_pass_through_c() {
    int n = 2, npt = 5, iprint = 0, maxfun = 100;
    double x[2] = {-1.2, 1}, lower[2] = {-2, -2}, upper[2] = {2, 2}, rhobeg = 0.5, rhoend = 1e-6, w[91];
    check_throws<std::string>([&] { bobyqa_(&n, &npt, x, lower, upper, &rhobeg, &rhoend, &iprint, &maxfun, w, calfun_); });

    x[0] = -1.2, x[1] = 1;
    const auto objective = [](size_t, const double *point, void *) { double f; return calfun_(nullptr, point, &f), f; };
    check_throws<std::string>([&] { bobyqa_minimize(2, x, lower, upper, objective, nullptr, nullptr); });
    CHECK(calls == 40 && valley(2, x) < 10); // the best point is not lost
}

CHECKS(NAMED(takes_any_container), NAMED(owns_its_options), NAMED(asks_and_tells), NAMED(goes_on_after_an_exception),
       NAMED(fits_residuals), NAMED(meets_constraints), NAMED(exceptions_pass_through_c))
