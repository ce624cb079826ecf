/* Spreads the evaluations over the ranks of an MPI job, with a journal. It finds where six charges settle on a wire.
 *
 *   mpicc cluster.c $(pkg-config --cflags --libs bobyqa) -lm && mpirun -n 8 ./a.out */
#include <bobyqa_mpi.h>
#include <stdio.h>

static double energy(size_t n, const double *x, void *data) {
    double sum = 0;
    (void)data;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < i; j++) sum += 1 / fabs(x[i] - x[j]);
    return sum;
}

int main(int argc, char **argv) {
    double x[6] = {-0.8, -0.5, -0.2, 0.1, 0.4, 0.7}, lower[6], upper[6];
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    for (int i = 0; i < 6; i++) lower[i] = -1, upper[i] = 1;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.initial_radius = 0.1;
    options.journal = "charges.csv";

    bobyqa_result result = bobyqa_minimize_mpi(MPI_COMM_WORLD, 6, x, lower, upper, energy, NULL, &options);

    if (rank == 0) printf("%s\nenergy %.6f\n", result.message, result.f);
    MPI_Finalize();
    return result.status < 0;
}
