/* libbobyqa across the ranks of an MPI job, for C and C++. MIT OR Apache-2.0.
 * It is all in this header, so the library itself does not depend on MPI. */
#ifndef BOBYQA_MPI_H
#define BOBYQA_MPI_H

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bobyqa.h"

/* One rank's part in a run. A message is a ticket, as a double, and then a point or its values. Ticket 0 ends the run. */
typedef struct {
    MPI_Comm comm;
    int ranks, error;
    size_t n, m;
    bobyqa_objective objective;
    bobyqa_function function;
    void *data;
    double *request, *reply;
} bobyqa_mpi_job;

/* Keeps the first error. The calls return one only if the communicator's handler lets them. */
static inline int bobyqa_mpi_ok(bobyqa_mpi_job *job, int code) {
    if (job->error == MPI_SUCCESS) job->error = code;
    return code == MPI_SUCCESS;
}

/* The reply's ticket is negated if the function interrupts the run. */
static inline void bobyqa_mpi_evaluate(bobyqa_mpi_job *job) {
    double *x = job->request + 1, *values = job->reply + 1;
    for (size_t k = 0; k < job->m; k++) values[k] = NAN;
    if (job->objective) values[0] = job->objective(job->n, x, job->data);
    int code = job->objective ? 0 : job->function(job->n, x, job->m, values, job->data);
    if (code) values[0] = NAN;
    job->reply[0] = code == BOBYQA_INTERRUPT ? -job->request[0] : job->request[0];
}

static inline void bobyqa_mpi_tell(bobyqa_mpi_job *job, bobyqa_solver *solver) {
    if (job->reply[0] > 0) bobyqa_tell_values(solver, (int64_t)job->reply[0], job->reply + 1);
    else bobyqa_stop(solver);
}

/* Rank 0 gives a point to each rank that is idle, and takes the values as they come. `idle` has room for every rank. */
static inline void bobyqa_mpi_lead(bobyqa_mpi_job *job, bobyqa_solver *solver, int *idle, int evaluates) {
    int count = 0, workers = job->ranks - 1;
    for (int rank = workers; rank > 0; rank--) idle[count++] = rank;
    for (int has_worked = 1; has_worked;) {
        while (count > 0 && (job->request[0] = (double)bobyqa_ask(solver, job->request + 1)) > 0) {
            if (bobyqa_mpi_ok(job, MPI_Send(job->request, (int)job->n + 1, MPI_DOUBLE, idle[count - 1], 0, job->comm))) count--;
            else bobyqa_stop(solver);
        }
        has_worked = evaluates && (job->request[0] = (double)bobyqa_ask(solver, job->request + 1)) > 0;
        if (has_worked) bobyqa_mpi_evaluate(job), bobyqa_mpi_tell(job, solver);
        for (int is_due = 1; is_due && count < workers; is_due = evaluates) {
            MPI_Status status;
            has_worked = bobyqa_mpi_ok(job, MPI_Recv(job->reply, (int)job->m + 1, MPI_DOUBLE, MPI_ANY_SOURCE, 0, job->comm, &status));
            if (!has_worked) break;
            idle[count++] = status.MPI_SOURCE, bobyqa_mpi_tell(job, solver);
        }
    }
    bobyqa_stop(solver);
}

static inline void bobyqa_mpi_serve(bobyqa_mpi_job *job) {
    /* After an error, an empty reply makes rank 0 end the run. After a second there is no way to reach it. */
    for (int errors = 0; errors < 2;) {
        int has_request = bobyqa_mpi_ok(job, MPI_Recv(job->request, (int)job->n + 1, MPI_DOUBLE, 0, 0, job->comm, MPI_STATUS_IGNORE));
        if (has_request && !(job->request[0] > 0)) return;
        if (has_request) bobyqa_mpi_evaluate(job);
        else errors++, job->reply[0] = 0;
        while (errors < 2 && !bobyqa_mpi_ok(job, MPI_Send(job->reply, (int)job->m + 1, MPI_DOUBLE, 0, 0, job->comm))) errors++, job->reply[0] = 0;
    }
}

static inline bobyqa_result bobyqa_mpi_refusal(int status, const char *text) {
    bobyqa_result result = {status, NAN, 0, ""};
    snprintf(result.message, sizeof result.message, "%s", text);
    return result;
}

static inline bobyqa_result bobyqa_mpi_failure(bobyqa_result result, int code) {
    char text[MPI_MAX_ERROR_STRING] = "";
    int length;
    MPI_Error_string(code, text, &length);
    snprintf(result.message, sizeof result.message, "an MPI call failed: %.200s", text);
    return result.status = BOBYQA_INTERNAL_ERROR, result;
}

static inline bobyqa_result bobyqa_mpi_head(bobyqa_mpi_job *job, const bobyqa_problem *problem, double *x, const bobyqa_options *options,
                                            int *idle) {
    bobyqa_options settings = BOBYQA_OPTIONS_INIT;
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    if (options) settings = *options;
    /* While rank 0 evaluates, it cannot serve the others. */
    int evaluates = !settings.asynchronous || job->ranks < 3, workers = job->ranks - !evaluates;
    if (settings.workers == 1) settings.workers = workers < 4096 ? workers : 4096;
    if (!settings.progress_data) settings.progress_data = job->data;
    bobyqa_solver *solver = bobyqa_create_problem(problem, x, &settings);
    bobyqa_mpi_lead(job, solver, idle, evaluates);
    job->request[0] = 0;
    for (int rank = 1; rank < job->ranks; rank++) bobyqa_mpi_ok(job, MPI_Send(job->request, 1, MPI_DOUBLE, rank, 0, job->comm));
    if (settings.details) bobyqa_get_details(solver, settings.details);
    if ((details.covariance = settings.covariance)) bobyqa_get_details(solver, &details);
    bobyqa_result result = bobyqa_get_result(solver, x, settings.gradient, settings.hessian);
    return bobyqa_destroy(solver), result;
}

/* A rank that refused by itself would leave the others waiting. */
static inline const char *bobyqa_mpi_objection(bobyqa_mpi_job *job, int lacks_argument, int lacks_memory, int *status) {
    double n = (double)job->n, m = (double)job->m, mine[6] = {n, -n, m, -m, (double)lacks_argument, (double)lacks_memory}, worst[6];
    if (!bobyqa_mpi_ok(job, MPI_Allreduce(mine, worst, 6, MPI_DOUBLE, MPI_MAX, job->comm))) return "";
    if (worst[4] > 0) return "the problem, x or the objective is NULL on some rank";
    if (worst[0] > -worst[1]) return "n is not the same on every rank";
    if (worst[2] > -worst[3]) return "the number of residuals or constraints is not the same on every rank";
    return worst[5] > 0 ? (*status = BOBYQA_OUT_OF_MEMORY, "the problem is too large for the memory of some rank") : NULL;
}

static inline bobyqa_result bobyqa_mpi_run(bobyqa_mpi_job job, const bobyqa_problem *problem, double *x, const bobyqa_options *options) {
    int rank = 0, is_inter = 0, status = BOBYQA_INVALID_ARGUMENT, error = MPI_SUCCESS;
    MPI_Comm given = job.comm;
    if (given == MPI_COMM_NULL) return bobyqa_mpi_refusal(status, "the communicator is MPI_COMM_NULL");
    if (bobyqa_mpi_ok(&job, MPI_Comm_test_inter(given, &is_inter)) && is_inter)
        return bobyqa_mpi_refusal(status, "the communicator is an intercommunicator: join its groups by MPI_Intercomm_merge");
    if (job.error != MPI_SUCCESS || !bobyqa_mpi_ok(&job, MPI_Comm_rank(given, &rank)) ||
        !bobyqa_mpi_ok(&job, MPI_Comm_size(given, &job.ranks)) || !bobyqa_mpi_ok(&job, MPI_Comm_dup(given, &job.comm)))
        return bobyqa_mpi_failure(bobyqa_mpi_refusal(status, ""), job.error);

    job.n = problem ? problem->n : 0, job.m = problem ? problem->residuals + !problem->residuals + problem->constraints : 1;
    job.request = (job.n | job.m) < (size_t)1 << 30 ? (double *)calloc(job.n + job.m + 2, sizeof(double)) : NULL;
    int *idle = (int *)calloc((size_t)job.ranks, sizeof(int));
    const char *objection = bobyqa_mpi_objection(&job, !problem || !x || !(job.objective || job.function), !job.request || !idle, &status);
    bobyqa_result result = bobyqa_mpi_refusal(status, objection ? objection : "");
    if (!objection) {
        job.reply = job.request + job.n + 1;
        if (rank == 0) result = bobyqa_mpi_head(&job, problem, x, options, idle);
        else bobyqa_mpi_serve(&job);
        int has_result = bobyqa_mpi_ok(&job, MPI_Bcast(&result, (int)sizeof result, MPI_BYTE, 0, job.comm));
        int is_refusal = result.status < 0 && result.evaluations == 0 && result.f != result.f;
        if (has_result && !is_refusal) bobyqa_mpi_ok(&job, MPI_Bcast(x, (int)job.n, MPI_DOUBLE, 0, job.comm));
        if (bobyqa_mpi_ok(&job, MPI_Allreduce(&job.error, &error, 1, MPI_INT, MPI_MAX, job.comm))) bobyqa_mpi_ok(&job, error);
    }
    bobyqa_mpi_ok(&job, MPI_Comm_free(&job.comm));
    free(job.request), free(idle);
    return job.error == MPI_SUCCESS ? result : bobyqa_mpi_failure(result, job.error);
}

/* bobyqa_solve, with the evaluations spread over the ranks of `comm`. Every rank calls it, and every rank gets the result
 * and the best point. A refusal leaves each rank's x alone. If an MPI call returns an error, the run ends with
 * BOBYQA_INTERNAL_ERROR and the best point so far.
 *
 * The start, the bounds and the options are those of rank 0, which alone touches the journal, calls `progress` and
 * receives the options' outputs. If options.workers is left at 1, it is the number of ranks that evaluate, up to 4096;
 * set it to get the same rounds on any number of ranks. In an asynchronous run on three ranks or more, rank 0 only
 * serves the others. */
static inline bobyqa_result bobyqa_solve_mpi(MPI_Comm comm, const bobyqa_problem *problem, double *x, bobyqa_function function,
                                             void *data, const bobyqa_options *options) {
    bobyqa_mpi_job job = {comm, 0, MPI_SUCCESS, 0, 0, NULL, function, data, NULL, NULL};
    return bobyqa_mpi_run(job, problem, x, options);
}

/* The same for bobyqa_minimize. */
static inline bobyqa_result bobyqa_minimize_mpi(MPI_Comm comm, size_t n, double *x, const double *lower,
                                                const double *upper, bobyqa_objective objective, void *data,
                                                const bobyqa_options *options) {
    bobyqa_mpi_job job = {comm, 0, MPI_SUCCESS, 0, 0, objective, NULL, data, NULL, NULL};
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    problem.n = n, problem.lower = lower, problem.upper = upper;
    return bobyqa_mpi_run(job, &problem, x, options);
}

#endif
