/* A run, by ask and tell. The loop is in R, so that no error or interrupt ever jumps over the library. */
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <string.h>

#include "bobyqa.h"
#include "rust/interface/modern/defaults.c"

static SEXP element(SEXP list, const char *name) {
    SEXP names = getAttrib(list, R_NamesSymbol);
    for (R_xlen_t k = 0; k < xlength(names); k++)
        if (!strcmp(CHAR(STRING_ELT(names, k)), name)) return VECTOR_ELT(list, k);
    return R_NilValue;
}

/* R has checked each one's type and length. */
static double *array(SEXP list, const char *name) { return xlength(element(list, name)) ? REAL(element(list, name)) : NULL; }
static size_t size(SEXP list, const char *name) { return (size_t)xlength(element(list, name)); }
static const char *path(SEXP list, const char *name) { return size(list, name) ? translateChar(asChar(element(list, name))) : NULL; }

static SEXP destroy(SEXP handle) {
    bobyqa_destroy(R_ExternalPtrAddr(handle));
    R_ClearExternalPtr(handle);
    return R_NilValue;
}

static void finalise(SEXP handle) { destroy(handle); }

static SEXP create(SEXP given) {
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
#define ARRAY(owner, name) owner.name = array(given, #name)
#define NUMBER(owner, type, name) owner.name = size(given, #name) ? (type)array(given, #name)[0] : owner.name
    problem.n = size(given, "start"), problem.constraints = size(given, "constraint_lower");
    problem.linear_constraints = size(given, "linear_lower");
    NUMBER(problem, size_t, residuals), ARRAY(problem, lower), ARRAY(problem, upper), ARRAY(problem, constraint_lower);
    ARRAY(problem, constraint_upper), ARRAY(problem, linear_matrix), ARRAY(problem, linear_lower), ARRAY(problem, linear_upper);
    NUMBER(options, int, method), NUMBER(options, int, noisy), NUMBER(options, int, interpolation_points);
    NUMBER(options, int, trust_journal), NUMBER(options, int64_t, max_evaluations), NUMBER(options, double, initial_radius);
    NUMBER(options, double, final_radius), NUMBER(options, double, target), NUMBER(options, double, time_limit);
    NUMBER(options, double, absolute_tolerance), NUMBER(options, double, relative_tolerance);
    NUMBER(options, double, constraint_tolerance), ARRAY(options, scales);
    options.journal = path(given, "journal"), options.known_journal = path(given, "known_journal");

    SEXP handle = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, element(given, "start")));
    R_RegisterCFinalizerEx(handle, finalise, TRUE);
    R_SetExternalPtrAddr(handle, bobyqa_create_problem(&problem, array(given, "start"), &options));
    UNPROTECT(1);
    return handle;
}

/* The ticket, and then the point. */
static SEXP ask(SEXP handle) {
    SEXP request = allocVector(REALSXP, 1 + xlength(R_ExternalPtrProtected(handle)));
    REAL(request)[0] = (double)bobyqa_ask(R_ExternalPtrAddr(handle), REAL(request) + 1);
    return request;
}

static SEXP tell(SEXP handle, SEXP ticket, SEXP values) {
    return ScalarInteger(bobyqa_tell_values(R_ExternalPtrAddr(handle), (int64_t)asReal(ticket), REAL(values)));
}

/* Fills a copy of `room`, which has an array of the right length for each output. */
static SEXP result(SEXP handle, SEXP room) {
    SEXP filled = PROTECT(duplicate(room));
    bobyqa_details details = BOBYQA_DETAILS_INIT;
    details.residuals = array(filled, "residuals"), details.jacobian = array(filled, "jacobian");
    details.covariance = array(filled, "covariance"), details.constraints = array(filled, "constraints");
    details.multipliers = array(filled, "multipliers");
    bobyqa_get_details(R_ExternalPtrAddr(handle), &details);
    bobyqa_result end = bobyqa_get_result(R_ExternalPtrAddr(handle), array(filled, "par"), NULL, NULL);
    double numbers[] = {end.status, end.f, (double)end.evaluations, (double)details.failures, details.violation, details.noise};
    memcpy(array(filled, "numbers"), numbers, sizeof numbers);
    SET_STRING_ELT(element(filled, "message"), 0, mkCharCE(end.message, CE_UTF8));
    UNPROTECT(1);
    return filled;
}

#define ROUTINE(name, arguments) {"C_" #name, (DL_FUNC)(void (*)(void))name, arguments}

void R_init_libbobyqa(DllInfo *library) {
    static const R_CallMethodDef routines[] = {ROUTINE(create, 1), ROUTINE(ask, 1),     ROUTINE(tell, 3),
                                               ROUTINE(result, 2), ROUTINE(destroy, 1), {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
