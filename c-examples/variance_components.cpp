// Fits a one-way random-effects model by maximum likelihood. These groups differ less than chance would make them, so
// the variance between them ends on its bound of zero.
#include <array>
#include <bobyqa.hpp>
#include <cmath>
#include <cstdio>

int main() {
    const std::vector<std::vector<double>> groups{{7.3, 3.8, 2.4, 9.6}, {5.2, 6.6, 0.6, 11.1}, {0.1, 10.4, 13.4, 0.5}};

    const auto deviance = [&](const std::vector<double> &x) {
        const double mean = x[0], between = x[1], within = x[2];
        double total = 0;
        for (const auto &group : groups) {
            double sum = 0, squares = 0;
            for (double y : group) sum += y - mean, squares += (y - mean) * (y - mean);
            const double size = static_cast<double>(group.size()), joint = within + size * between;
            total += (size - 1) * std::log(within) + std::log(joint) + (squares - between * sum * sum / joint) / within;
        }
        return total; // NaN where within = 0, which the solver takes as a failure
    };

    const std::array<double, 3> start{5, 1, 10};
    const bobyqa::result fit = bobyqa::minimize(deviance, start, {-HUGE_VAL, 0, 0}, {});

    std::printf("%s\nmean %.3f, between %g, within %.2f\n", fit.message.c_str(), fit.x[0], fit.x[1], fit.x[2]);
    return fit.status < 0;
}
