// Fits the concentration of a drug in the blood after one dose, with residuals, constraints and error bars.
// The data are the first subject's in the theophylline study of Boeckmann, Sheiner and Beal (1994).
#include <array>
#include <bobyqa.hpp>
#include <cmath>
#include <cstdio>

int main() {
    const std::vector<double> hours{0.25, 0.57, 1.12, 2.02, 3.82, 5.10, 7.03, 9.05, 12.12, 24.37};
    const std::vector<double> measured{2.84, 6.57, 10.50, 9.66, 8.58, 8.36, 7.47, 6.89, 5.94, 3.28};
    const std::size_t n = 3, m = hours.size();

    // The residuals come first in `values`, and then the nonlinear constraints.
    const auto model = [&](const std::array<double, n> &x, std::vector<double> &values) {
        const auto [amount, elimination, absorption] = x;
        for (std::size_t k = 0; k < m; k++)
            values[k] = amount * (std::exp(-elimination * hours[k]) - std::exp(-absorption * hours[k])) - measured[k];
        values[m] = std::log(absorption / elimination) / (absorption - elimination); // the hour of the peak
    };

    bobyqa::problem problem;
    problem.lower = {0, 1e-3, 0};
    problem.residuals = m;
    problem.constraint_upper = {1.8};
    // One row after another: absorption is faster than elimination, but not a hundred times.
    problem.linear_matrix = {0, -1,  1,
                             0, 100, -1};
    problem.linear_lower = {0.1, 0};

    const bobyqa::result fit = bobyqa::solve(model, problem, {5, 0.2, 1});
    std::puts(fit.message.c_str());
    if (fit.status != BOBYQA_CONVERGED) return 1;

    const char *names[] = {"amount", "elimination", "absorption"};
    for (std::size_t i = 0; i < n; i++)
        if (fit.marks[i] == BOBYQA_DETERMINED) std::printf("%-11s %6.3f +- %.3f\n", names[i], fit.x[i], fit.standard_error(i));
    std::printf("correlation of the rates %.2f\n", fit.correlation(1, 2));
    std::printf("last residual %.2f, and its slope in the amount %.2f\n", fit.residuals[m - 1], fit.jacobian[(m - 1) * n + 0]);
    // The peak is on its limit, which ties the rates together. Moving it by d would change F by about -multiplier * d.
    std::printf("peak at %.2f hours, with multiplier %.1f\n", fit.constraints[0], fit.multipliers[0]);
}
