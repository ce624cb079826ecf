/* The solver's own time for a step, and the memory, with many residuals and with many constraints. */
#include <bobyqa.h>
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>

static double left_at, own, longest;
static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

static int function(size_t n, const double *x, size_t m, double *values, void *is_fit) {
    own += now() - left_at, longest = fmax(longest, now() - left_at);
    for (size_t k = 0; k < m; k++) {
        double sum = 0, t = (double)k / (double)m;
        for (size_t i = 0; i < n; i++) {
            double centre = sin((double)(7 * k + 3 * i * i + k * i));
            sum += is_fit ? cos(3 * (double)i * t) * (exp(x[i]) - 2) : k ? pow(x[i] - centre, 2) / (double)n : cosh(x[i] - 2);
        }
        values[k] = is_fit ? sum + 0.1 * sum * sum + 0.01 * sin((double)k) : sum;
    }
    return left_at = now(), 0;
}

static void report(size_t n, size_t residuals, size_t constraints) {
    double x[20] = {0}, upper[50];
    for (size_t k = 0; k < constraints; k++) upper[k] = 1;
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = n, problem.residuals = residuals, problem.constraints = constraints, problem.constraint_upper = upper;
    own = longest = 0, left_at = now();
    bobyqa_result result = bobyqa_solve(&problem, x, function, residuals ? x : NULL, NULL);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("| %zu | %zu | %zu | %d | %d | %.1f | %.1f | %ld |\n", n, residuals, constraints, result.status, (int)result.evaluations,
           1e3 * own / (double)result.evaluations, 1e3 * longest, usage.ru_maxrss / 1024);
}

int main(void) {
    puts("| n | Residuals | Constraints | Status | Evaluations | Mean ms | Longest ms | MB |\n|-|-|-|-|-|-|-|-|");
    report(20, 0, 50), report(10, 1000, 0), report(10, 10000, 0), report(10, 100000, 0);
    return 0;
}
