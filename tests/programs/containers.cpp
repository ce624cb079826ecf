// The containers that a C++ objective may take, the worker's index, and what a result owns.
#include <Eigen/Core>
#include <array>
#include <chrono>
#include <deque>
#include <list>
#include <thread>
#include <valarray>
// As windows.h leaves them. The standard headers have been included by then.
#include <condition_variable>
#include <future>
#define max(a, b) (((a) > (b)) ? (a) : (b))
#define min(a, b) (((a) < (b)) ? (a) : (b))
#include <bobyqa.hpp>

#include "check.h"

template <class Point> static double of_container(const Point &x) {
    const std::vector<double> copy(std::begin(x), std::end(x));
    return valley(copy.size(), copy.data());
}

template <class... Points> static void give_the_run_of_a_vector() {
    const std::vector<double> right = bobyqa::minimize(of_container<std::vector<double>>, {-1.2, 1}).x;
    (CHECK(bobyqa::minimize(of_container<Points>, {-1.2, 1}).x == right), ...);
}

static void any_container_serves() {
    give_the_run_of_a_vector<Eigen::VectorXd, Eigen::Vector2d, Eigen::ArrayXd, Eigen::RowVectorXd, Eigen::Ref<const Eigen::VectorXd>,
                             std::array<double, 2>, std::valarray<double>, std::deque<double>, std::list<double>>();
    CHECK(bobyqa::minimize([](Eigen::VectorXd x) { return x.squaredNorm(); }, Eigen::VectorXd::Ones(3)).f < 1e-9);
    CHECK(bobyqa::minimize([](const Eigen::Matrix<double, 1, 1> &x) { return x.squaredNorm(); }, {3}).f < 1e-9);
}

static void a_wrong_size_is_named() {
    try {
        bobyqa::minimize(of_container<Eigen::Vector3d>, {0, 0});
        CHECK(!"threw");
    } catch (const bobyqa::error &error) {
        CHECK(std::string(error.what()) == "the function's argument has 3 elements, and not 2");
    }
}

static void a_result_owns_the_fit_and_the_multipliers() {
    const Eigen::Vector4d t(0, 1, 2, 3), y(1.1, 2.9, 5.1, 6.9);
    bobyqa::problem problem;
    problem.residuals = 4;
    const auto line = [&](const Eigen::VectorXd &p, Eigen::Ref<Eigen::VectorXd> r) { r = p[0] + p[1] * t.array() - y.array(); };
    const bobyqa::result fit = bobyqa::solve(line, problem, Eigen::Vector2d::Zero());
    CHECK(std::fabs(fit.standard_error(1) - std::sqrt(0.0032)) < 1e-5 && std::fabs(fit.jacobian[3 * 2 + 1] - 3) < 1e-4);
    CHECK(std::fabs(fit.residuals[0] + 0.04) < 1e-4 && fit.marks == std::vector<int>(2, BOBYQA_DETERMINED) && fit.multipliers.empty());

    problem.residuals = 0, problem.constraint_upper = {2};
    const auto disc = [](const Eigen::Vector2d &x, Eigen::Vector2d &values) { values << x.sum(), x.squaredNorm(); };
    CHECK(bobyqa::solve([](const double *x, double *v) { v[0] = x[0], v[1] = x[0] * x[0]; }, problem, {0}).f < -1.414);
    const bobyqa::result least = bobyqa::solve(disc, problem, {0, 0});
    CHECK(std::fabs(least.multipliers[0] - 0.5) < 1e-3 && std::fabs(least.constraints[0] - 2) < 1e-5 && std::isnan(least.standard_error(0)));
}

static void a_result_still_binds_five_names() {
    auto [status, x, f, evaluations, message] = bobyqa::minimize(of_container<Eigen::VectorXd>, {-1.2, 1});
    const bobyqa::result copy{status, x, f, evaluations, message};
    const auto &[same_status, same_x, same_f, same_count, same_text] = copy;
    CHECK(same_status == BOBYQA_CONVERGED && &same_x == &copy.x && same_f < 1e-12 && same_count > 9 && !same_text.empty());
}

static void each_worker_has_an_index_of_its_own() {
    bobyqa::options options;
    options.workers = 3, options.asynchronous = 1, options.max_evaluations = 60;
    std::array<std::atomic<int>, 3> busy{}, calls{};
    const auto objective = [&](const Eigen::VectorXd &x, bobyqa::worker own) {
        const std::size_t worker = own.index;
        CHECK(!busy.at(worker)++);
        std::this_thread::sleep_for(std::chrono::microseconds(300 * (1 + worker)));
        return busy[worker]--, calls[worker]++, of_container(x);
    };
    CHECK(bobyqa::minimize(objective, {-1.2, 1}, options).evaluations == calls[0] + calls[1] + calls[2] && calls[0] && calls[1] && calls[2]);
    static_assert(!bobyqa::detail::takes<double(const double *, int), const double *>, "a count is not taken for the index");
    CHECK(bobyqa::minimize([](const std::vector<double> &x, int shift = 4) { return x[0] * x[0] + shift; }, {1}).f >= 4);
}

static void kinds_and_minima_are_owned() {
    bobyqa::options options;
    options.search = BOBYQA_SEARCH_GLOBAL, options.max_evaluations = 600;
    options.log_scale = options.integrality = {false, true, false}, options.values[2] = {1, 2.2, 5};
    const auto wells = [](const double *x) { return std::pow(x[0] * x[0] - 4, 2) + x[0] + std::pow(std::log(x[1] / 30), 2) + std::pow(x[2] - 2, 2); };
    const bobyqa::result result = bobyqa::minimize(wells, {1, 1, 5}, {-5, 1, 0}, {5, 1e6, 9}, options);
    CHECK(result.x[1] == 30 && result.x[2] == 2.2 && result.minima.size() == 2 && result.minima[0].x == result.x);
    CHECK(std::fabs(result.minima[1].x[0] - 1.968) < 1e-3 && result.minima[1].f > result.f);
    options.values[0] = {};
    CHECK(bobyqa::minimize(wells, {1, 1, 5}, options).message.find("x[0] is empty") != std::string::npos);
}

CHECKS(NAMED(kinds_and_minima_are_owned), NAMED(any_container_serves), NAMED(a_wrong_size_is_named), NAMED(a_result_owns_the_fit_and_the_multipliers),
       NAMED(a_result_still_binds_five_names), NAMED(each_worker_has_an_index_of_its_own))
