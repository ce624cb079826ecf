/* The ten-bar truss: the least weight, with limits on 10 stresses and 8 displacements. Its least value is 5060.85, and
 * another minimum has 5076.67. Prints the mean evaluations, the worst weight, and the own time of an evaluation in µs.
 *
 *   truss [STARTS] */
#include <bobyqa.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { BARS = 10, FREEDOMS = 8, OUTPUTS = BARS + FREEDOMS };
/* The last two nodes are on the wall. */
static const double NODES[6][2] = {{720, 360}, {720, 0}, {360, 360}, {360, 0}, {0, 360}, {0, 0}};
static const int ENDS[BARS][2] = {{4, 2}, {2, 0}, {5, 3}, {3, 1}, {2, 3}, {0, 1}, {4, 3}, {5, 2}, {2, 1}, {3, 0}};
static double own;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

static int analyse(size_t n, const double *areas, size_t m, double *values, void *data) {
    (void)n, (void)m, (void)data, own += now();
    double stiffness[FREEDOMS][FREEDOMS] = {{0}}, strains[BARS][FREEDOMS + 4] = {{0}}, moves[FREEDOMS] = {[3] = -100, [7] = -100};
    values[0] = 0;
    for (int bar = 0; bar < BARS; bar++) {
        const double *from = NODES[ENDS[bar][0]], *to = NODES[ENDS[bar][1]];
        double length = hypot(to[0] - from[0], to[1] - from[1]), *strain = strains[bar];
        for (int axis = 0; axis < 2; axis++) {
            strain[2 * ENDS[bar][1] + axis] = (to[axis] - from[axis]) / (length * length);
            strain[2 * ENDS[bar][0] + axis] = (from[axis] - to[axis]) / (length * length);
        }
        for (int i = 0; i < FREEDOMS; i++)
            for (int j = 0; j < FREEDOMS; j++) stiffness[i][j] += 1e4 * areas[bar] * length * strain[i] * strain[j];
        values[0] += 0.1 * areas[bar] * length;
    }
    for (int k = 0; k < FREEDOMS; k++)
        for (int i = 0; i < FREEDOMS; i++) {
            double factor = i == k ? 0 : stiffness[i][k] / stiffness[k][k];
            for (int j = 0; j < FREEDOMS; j++) stiffness[i][j] -= factor * stiffness[k][j];
            moves[i] -= factor * moves[k];
        }
    for (int i = 0; i < FREEDOMS; i++) values[1 + BARS + i] = moves[i] /= stiffness[i][i];
    for (int bar = 0; bar < BARS; bar++) {
        values[1 + bar] = 0;
        for (int i = 0; i < FREEDOMS; i++) values[1 + bar] += 1e4 * strains[bar][i] * moves[i];
    }
    return own -= now(), 0;
}

int main(int argc, char **argv) {
    int starts = argc > 1 ? atoi(argv[1]) : 20;
    double areas[BARS], lower[BARS], upper[BARS], least[OUTPUTS], most[OUTPUTS], evaluations = 0, worst = 0;
    for (int k = 0; k < OUTPUTS; k++) most[k] = k < BARS ? 25 : 2, least[k] = -most[k];
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = BARS, problem.lower = lower, problem.upper = upper;
    problem.constraints = OUTPUTS, problem.constraint_lower = least, problem.constraint_upper = most;
    for (int start = 0; start < starts; start++) {
        for (int i = 0; i < BARS; i++) lower[i] = 0.1, upper[i] = 35, areas[i] = 10 + start * (7 * i + 3) % 23;
        own -= now();
        bobyqa_result result = bobyqa_solve(&problem, areas, analyse, NULL, NULL);
        own += now(), evaluations += (double)result.evaluations;
        worst = fmax(worst, result.status == BOBYQA_CONVERGED ? result.f : INFINITY);
    }
    printf("%.0f %.2f %.0f\n", evaluations / starts, worst, 1e6 * own / evaluations);
    return 0;
}
