/* Every rank calls bobyqa_, and CALFUN is a collective operation. With OWN set, each rank has a problem of its own instead.
 * Each evaluation of rank 0 writes a line to stderr. */
#include <bobyqa.h>
#include <mpi.h>

#include "check.h"

static int rank;
static double last;

static void calfun(const int *n, const double *x, double *f) {
    double part = valley((size_t)*n, x) + rank * x[0];
    if (rank == 0) fputs("evaluated\n", stderr);
    if (getenv("OWN")) *f = part;
    else MPI_Allreduce(&part, f, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    last = *f;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv), MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    double x[3] = {0, 0}, lower[2] = {-2, -2}, upper[2] = {2, 2}, w[91], all[3][3];
    bobyqa_(&(int){2}, &(int){5}, x, lower, upper, &(double){0.4}, &(double){1e-5}, &(int){0}, &(int){500}, w, calfun);
    x[2] = last, MPI_Gather(x, 3, MPI_DOUBLE, all, 3, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    for (int k = 0; k < 3 && rank == 0; k++) printf("%a %a %a\n", all[k][0], all[k][1], all[k][2]);
    return MPI_Finalize();
}
