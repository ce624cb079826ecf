/* Drives an external program by ask and tell: four copies at a time, with a journal. Kill this and run it again, and
 * it goes on where it stopped. The program here is awk, which works out the cost of a tin that holds a litre. */
#define _POSIX_C_SOURCE 200809L
#include <bobyqa.h>
#include <stdio.h>

enum { WORKERS = 4 };

static FILE *launch(const double *x) {
    char command[256];
    snprintf(command, sizeof command,
             "LC_ALL=C awk -v r=%.17g -v h=%.17g 'BEGIN { short = 1 - 3.1416 * r * r * h; "
             "printf \"%%.17g\", 6.2832 * r * (r + h) + 1000 * short * short }'", x[0], x[1]);
    return popen(command, "r");
}

/* A run that fails costs only its point. */
static double collect(FILE *job) {
    double f;
    if (!job) return NAN;
    int has_answered = fscanf(job, "%lf", &f) == 1;
    return pclose(job) == 0 && has_answered ? f : NAN;
}

int main(void) {
    double x[2] = {0.8, 0.8}, lower[2] = {0.1, 0.1}, upper[2] = {3, 3};
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.workers = WORKERS;
    options.journal = "tin.csv";
    bobyqa_solver *solver = bobyqa_create(2, x, lower, upper, &options);

    int out;
    do {
        int64_t tickets[WORKERS];
        FILE *jobs[WORKERS];
        for (out = 0; out < WORKERS && (tickets[out] = bobyqa_ask(solver, x)) > 0; out++) jobs[out] = launch(x);
        for (int k = 0; k < out; k++) bobyqa_tell(solver, tickets[k], collect(jobs[k]));
    } while (out);

    bobyqa_result result = bobyqa_get_result(solver, x, NULL, NULL);
    bobyqa_destroy(solver);
    printf("%s\nradius %.2f dm, height %.2f dm\n", result.message, x[0], x[1]);
    return result.status < 0;
}
