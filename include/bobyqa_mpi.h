/* libbobyqa across the ranks of an MPI job, for C and C++. MIT OR Apache-2.0.
 * It is all in this header, so the library itself does not depend on MPI. */
#ifndef BOBYQA_MPI_H
#define BOBYQA_MPI_H

#include <mpi.h>
#include <stdlib.h>
#include <string.h>

#include "bobyqa.h"

/* Rank 0 hands a point to each other rank, evaluates one itself, and tells the values. `message` has room for a ticket
 * and a point. A ticket travels as a double, and 0 means that the run has ended. */
static inline void bobyqa_mpi_lead(MPI_Comm comm, int ranks, bobyqa_solver *solver, size_t n, double *message,
                                   bobyqa_objective objective, void *data) {
    for (;;) {
        int out = 0;
        while (out + 1 < ranks && (message[0] = (double)bobyqa_ask(solver, message + 1)) > 0)
            MPI_Send(message, (int)n + 1, MPI_DOUBLE, ++out, 0, comm);
        int64_t own = bobyqa_ask(solver, message + 1);
        if (own > 0) bobyqa_tell(solver, own, objective(n, message + 1, data));
        else if (!out) break;
        for (; out; out--) {
            MPI_Recv(message, 2, MPI_DOUBLE, MPI_ANY_SOURCE, 0, comm, MPI_STATUS_IGNORE);
            bobyqa_tell(solver, (int64_t)message[0], message[1]);
        }
    }
    message[0] = 0;
    for (int rank = 1; rank < ranks; rank++) MPI_Send(message, 1, MPI_DOUBLE, rank, 0, comm);
}

static inline void bobyqa_mpi_serve(MPI_Comm comm, size_t n, double *message, bobyqa_objective objective, void *data) {
    for (;;) {
        MPI_Recv(message, (int)n + 1, MPI_DOUBLE, 0, 0, comm, MPI_STATUS_IGNORE);
        if (!(message[0] > 0)) return;
        message[1] = objective(n, message + 1, data);
        MPI_Send(message, 2, MPI_DOUBLE, 0, 0, comm);
    }
}

static inline bobyqa_result bobyqa_mpi_refusal(int status, const char *text) {
    bobyqa_result result = {status, NAN, 0, ""};
    strcpy(result.message, text);
    return result;
}

/* bobyqa_minimize, with the evaluations spread over the ranks of `comm`. Every rank calls it, and every rank gets the
 * result and the best point.
 *
 * The start, the bounds and the options are those of rank 0, which alone touches the journal, calls `progress` and
 * receives the gradient and the Hessian. options.workers is the size of a round. If it is left at 1, it is the number
 * of ranks; set it to get the same run on any number of ranks. */
static inline bobyqa_result bobyqa_minimize_mpi(MPI_Comm comm, size_t n, double *x, const double *lower,
                                                const double *upper, bobyqa_objective objective, void *data,
                                                const bobyqa_options *options) {
    int rank, ranks;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    double *message = n < (size_t)1 << 30 ? (double *)malloc((n + 2) * sizeof *message) : NULL;

    /* A rank that refused by itself would leave the others waiting. */
    double mine[4] = {(double)n, -(double)n, (double)(!x || !objective), (double)!message}, worst[4];
    MPI_Allreduce(mine, worst, 4, MPI_DOUBLE, MPI_MAX, comm);
    bobyqa_result result = bobyqa_mpi_refusal(BOBYQA_RUNNING, "");
    if (worst[0] > -worst[1]) result = bobyqa_mpi_refusal(BOBYQA_INVALID_ARGUMENT, "n is not the same on every rank");
    else if (worst[2] > 0) result = bobyqa_mpi_refusal(BOBYQA_INVALID_ARGUMENT, "x or objective is NULL on some rank");
    else if (worst[3] > 0) result = bobyqa_mpi_refusal(BOBYQA_OUT_OF_MEMORY, "n is too large for the memory of some rank");
    if (result.status < 0) return free(message), result;

    MPI_Comm own;
    MPI_Comm_dup(comm, &own);
    if (rank == 0) {
        bobyqa_options settings = BOBYQA_OPTIONS_INIT;
        if (options) settings = *options;
        if (settings.workers == 1) settings.workers = ranks;
        if (!settings.progress_data) settings.progress_data = data;
        bobyqa_solver *solver = bobyqa_create(n, x, lower, upper, &settings);
        bobyqa_mpi_lead(own, ranks, solver, n, message, objective, data);
        result = bobyqa_get_result(solver, x, settings.gradient, settings.hessian);
        bobyqa_destroy(solver);
    } else {
        bobyqa_mpi_serve(own, n, message, objective, data);
    }
    MPI_Bcast(&result, (int)sizeof result, MPI_BYTE, 0, own);
    MPI_Bcast(x, (int)n, MPI_DOUBLE, 0, own);
    MPI_Comm_free(&own);
    return free(message), result;
}

#endif
