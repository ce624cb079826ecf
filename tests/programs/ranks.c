/* The unhappy paths of bobyqa_mpi.h, its asynchronous runs, and its residuals. It needs four ranks. */
#include <bobyqa_mpi.h>

#include "check.h"

static int rank, calls, sends_until_error = -1;

/* MPI's profiling interface lets a program stand in for one of its functions. */
int MPI_Send(const void *buffer, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    return sends_until_error-- == 0 ? MPI_ERR_OTHER : PMPI_Send(buffer, count, type, to, tag, comm);
}

static double objective(size_t n, const double *x, void *data) { return (void)data, calls++, valley(n, x); }

static int residuals(size_t n, const double *x, size_t m, double *values, void *data) {
    return (void)n, (void)m, (void)data, values[0] = 10 * (x[1] - x[0] * x[0]), values[1] = 1 - x[0], 0;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv), MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    double x[2] = {rank, rank};
    MPI_Comm half, between;
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, 0, &half), MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - rank % 2, 0, &between);
    CHECK(strstr(bobyqa_minimize_mpi(between, 2, x, NULL, NULL, objective, NULL, NULL).message, "intercommunicator"));
    CHECK(bobyqa_minimize_mpi(MPI_COMM_WORLD, 2, x, (double[]){1, 1}, (double[]){0, 0}, objective, NULL, NULL).status < 0 && x[0] == rank);

    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.asynchronous = 1;
    bobyqa_result result = bobyqa_minimize_mpi(MPI_COMM_WORLD, 2, x, NULL, NULL, objective, NULL, &options);
    CHECK(result.status == BOBYQA_CONVERGED && result.f < 1e-10 && result.f == valley(2, x) && (calls > 0) == (rank > 0));

    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = problem.residuals = 2, x[0] = -1.2;
    CHECK(bobyqa_solve_mpi(MPI_COMM_WORLD, &problem, x, residuals, NULL, NULL).f < 1e-12 && fabs(x[0] - 1) < 1e-6);
    problem.residuals = problem.constraints = 1, problem.constraint_lower = problem.constraint_upper = (double[]){0.5};
    CHECK(bobyqa_solve_mpi(MPI_COMM_WORLD, &problem, x, residuals, NULL, NULL).f < 1e-9 && fabs(fabs(x[0] - 1) - 0.5) < 1e-5);

    for (int unlucky = 0; unlucky < 2; unlucky++) {
        x[0] = -1.2, sends_until_error = rank == unlucky ? 4 : -1;
        result = bobyqa_minimize_mpi(MPI_COMM_WORLD, 2, x, NULL, NULL, objective, NULL, NULL);
        CHECK(result.status == BOBYQA_INTERNAL_ERROR && strstr(result.message, "MPI") && result.f == valley(2, x));
    }
    return MPI_Finalize();
}
