/* A run to kill and to resume. It writes a line to stderr for each evaluation, and its result's bits to stdout.
 *
 *   resumable legacy|2009|default WORKERS BUDGET SHIFT...
 *
 * Each SHIFT is a call, whose objective it changes. The journal is run.csv, or for bobyqa_ what BOBYQA_JOURNAL says.
 * With -DMPI the evaluations are spread over the ranks. FILE_LIMIT fills the disk after that many bytes, and DIE_AT kills
 * the process that makes that many evaluations. */
#ifdef MPI
#include <bobyqa_mpi.h>
#endif
#include <bobyqa.h>
#include <signal.h>
#include <sys/resource.h>
#include <unistd.h>

#include "check.h"

static int evaluations;

static double objective(size_t n, const double *x, void *shift) {
    CHECK(write(2, "evaluated\n", 10) == 10);
    if (getenv("DIE_AT") && __atomic_add_fetch(&evaluations, 1, __ATOMIC_RELAXED) == atoi(getenv("DIE_AT"))) raise(SIGKILL);
    return x[2] > 1.3 ? NAN : valley(n, x) + *(double *)shift * fmax(0, x[0] - 0.8);
}

static void calfun(const int *n, const double *x, double *f, void *shift) { *f = objective((size_t)*n, x, shift); }

int main(int argc, char **argv) {
    int rank = 0;
#ifdef MPI
    MPI_Init(&argc, &argv), MPI_Comm_rank(MPI_COMM_WORLD, &rank);
#endif
    if (getenv("FILE_LIMIT")) {
        rlim_t limit = (rlim_t)atoi(getenv("FILE_LIMIT"));
        signal(SIGXFSZ, SIG_IGN), setrlimit(RLIMIT_FSIZE, &(struct rlimit){limit, limit});
    }
    for (int k = 4; k < argc; k++) {
        double x[3] = {0, 0, 1}, lower[3] = {-2, -2, -2}, upper[3] = {2, 2, 2}, shift = atof(argv[k]), rhobeg = 0.4, rhoend = 1e-6;
        int n = 3, npt = 7, iprint = 1, budget = atoi(argv[3]);
        if (!strcmp(argv[1], "legacy")) {
            bobyqa_legacy(&n, &npt, x, lower, upper, &rhobeg, &rhoend, &iprint, &budget, NULL, calfun, &shift);
        } else {
            bobyqa_options options = BOBYQA_OPTIONS_INIT;
            options.method = strcmp(argv[1], "2009") ? BOBYQA_METHOD_DEFAULT : BOBYQA_METHOD_2009;
            options.workers = atoi(argv[2]), options.max_evaluations = budget, options.journal = "run.csv";
#ifdef MPI
            bobyqa_result result = bobyqa_minimize_mpi(MPI_COMM_WORLD, 3, x, lower, upper, objective, &shift, &options);
            CHECK(result.status < 0 || result.f == valley(3, x));
#else
            bobyqa_result result = bobyqa_minimize(3, x, lower, upper, objective, &shift, &options);
#endif
            if (!rank) printf("status %d after %d: %a %s\n", result.status, (int)result.evaluations, result.f, result.message);
        }
        if (!rank) printf("x %a %a %a\n", x[0], x[1], x[2]);
    }
#ifdef MPI
    MPI_Finalize();
#endif
    return 0;
}
