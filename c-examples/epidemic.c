/* Calibrates an ODE model to data: the SIR model of an epidemic, to the influenza outbreak of 1978 in an English
 * boarding school of 763 boys. The counts are the widely used reading of the figure in the British Medical Journal's
 * report. */
#include <bobyqa.h>
#include <stdio.h>

enum { DAYS = 14, STEPS_PER_DAY = 50 };

typedef struct {
    double population, in_bed[DAYS];
} outbreak;

/* x is the rate of infection and the rate of recovery, per day. */
static double misfit(size_t n, const double *x, void *data) {
    const outbreak *seen = data;
    const double h = 1.0 / STEPS_PER_DAY, infection = x[0] / seen->population, recovery = x[1];
    double susceptible = seen->population - 1, ill = 1, sum = 0;
    (void)n;
    for (int day = 0; day < DAYS; day++) {
        for (int step = 0; step < STEPS_PER_DAY; step++) { /* the midpoint rule */
            double s = susceptible - 0.5 * h * infection * susceptible * ill;
            double i = ill + 0.5 * h * (infection * susceptible - recovery) * ill;
            susceptible -= h * infection * s * i;
            ill += h * (infection * s - recovery) * i;
        }
        sum += (ill - seen->in_bed[day]) * (ill - seen->in_bed[day]);
    }
    return sum;
}

int main(void) {
    outbreak school = {763, {3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4}};
    double x[2] = {1.0, 0.3}, lower[2] = {0, 0}, upper[2] = {5, 2};

    bobyqa_result result = bobyqa_minimize(2, x, lower, upper, misfit, &school, NULL);

    printf("%s after %d evaluations\n", result.message, (int)result.evaluations);
    printf("infection %.3f a day, recovery %.3f a day, R0 %.2f\n", x[0], x[1], x[0] / x[1]);
    return result.status < 0;
}
