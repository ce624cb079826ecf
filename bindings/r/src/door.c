/* A run, by ask and tell. The loop is in R, so that no error or interrupt ever jumps over the library. */
#include <R.h>
#include <R_ext/Rdynload.h>
#include <Rinternals.h>
#include <string.h>

#include "bobyqa.h"
#include "rust/interface/modern/defaults.c"

/* From rust/lib.rs. */
typedef struct { const char *word; int length, number; } row;
typedef struct { const char *name, *text; const double *numbers; size_t count; } given_option;
row status_row(size_t k), mark_row(size_t k), option_row(size_t k);
bobyqa_solver *create_with_names(const bobyqa_problem *problem, const double *x, const given_option *given, size_t count,
                                 double *first);

/* One of the library's tables, as a vector with names. */
static SEXP table(row (*row_at)(size_t)) {
    size_t count = 0;
    while (row_at(count).length) count++;
    SEXP numbers = PROTECT(allocVector(INTSXP, (R_xlen_t)count)), words = PROTECT(allocVector(STRSXP, (R_xlen_t)count));
    for (size_t k = 0; k < count; k++) {
        INTEGER(numbers)[k] = row_at(k).number;
        SET_STRING_ELT(words, (R_xlen_t)k, mkCharLen(row_at(k).word, row_at(k).length));
    }
    setAttrib(numbers, R_NamesSymbol, words);
    UNPROTECT(2);
    return numbers;
}

static SEXP statuses(void) { return table(status_row); }
static SEXP marks(void) { return table(mark_row); }
static SEXP options(void) { return table(option_row); }

static SEXP element(SEXP list, const char *name) {
    SEXP names = getAttrib(list, R_NamesSymbol);
    for (R_xlen_t k = 0; k < xlength(names); k++)
        if (!strcmp(CHAR(STRING_ELT(names, k)), name)) return VECTOR_ELT(list, k);
    return R_NilValue;
}

/* R has checked each one's type and length. */
static double *array(SEXP list, const char *name) { return xlength(element(list, name)) ? REAL(element(list, name)) : NULL; }
static size_t size(SEXP list, const char *name) { return (size_t)xlength(element(list, name)); }

static SEXP destroy(SEXP handle) {
    bobyqa_destroy(R_ExternalPtrAddr(handle));
    R_ClearExternalPtr(handle);
    return R_NilValue;
}

static void finalise(SEXP handle) { destroy(handle); }

/* If `is_trial`, the handle only holds the first point, or a refusal. */
static SEXP create(SEXP given, SEXP is_trial) {
    bobyqa_problem problem = BOBYQA_PROBLEM_INIT;
#define ARRAY(name) problem.name = array(given, #name)
    problem.n = size(given, "start"), problem.constraints = size(given, "constraint_lower");
    problem.linear_constraints = size(given, "linear_lower"), problem.residuals = (size_t)asReal(element(given, "residuals"));
    ARRAY(lower), ARRAY(upper), ARRAY(constraint_lower), ARRAY(constraint_upper);
    ARRAY(linear_matrix), ARRAY(linear_lower), ARRAY(linear_upper);

    static const double none;
    SEXP settings = element(given, "options");
    size_t count = size(given, "options");
    given_option *named = (given_option *)R_alloc(count, sizeof *named);
    for (R_xlen_t k = 0; k < (R_xlen_t)count; k++) {
        SEXP value = VECTOR_ELT(settings, k);
        const char *name = CHAR(STRING_ELT(getAttrib(settings, R_NamesSymbol), k));
        named[k] = isString(value) ? (given_option){name, translateChar(asChar(value)), &none, 0}
                                   : (given_option){name, "", length(value) ? REAL(value) : &none, (size_t)xlength(value)};
    }

    SEXP point = PROTECT(duplicate(element(given, "start"))), handle = PROTECT(R_MakeExternalPtr(NULL, R_NilValue, point));
    R_RegisterCFinalizerEx(handle, finalise, TRUE);
    R_SetExternalPtrAddr(handle, create_with_names(&problem, array(given, "start"), named, count,
                                                   asLogical(is_trial) && problem.n ? REAL(point) : NULL));
    UNPROTECT(2);
    return handle;
}

static SEXP first_point(SEXP handle) { return R_ExternalPtrProtected(handle); }

/* The ticket, and then the point. */
static SEXP ask(SEXP handle) {
    R_CheckUserInterrupt();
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
    details.marks = size(filled, "marks") ? INTEGER(element(filled, "marks")) : NULL;
    details.minima_room = size(filled, "minima_f");
    details.minima_x = array(filled, "minima_x"), details.minima_f = array(filled, "minima_f");
    bobyqa_get_details(R_ExternalPtrAddr(handle), &details);
    bobyqa_result end = bobyqa_get_result(R_ExternalPtrAddr(handle), array(filled, "par"), NULL, array(filled, "hessian"));
    double numbers[] = {end.status, end.f, (double)end.evaluations, (double)details.failures, details.violation,
                        details.noise, details.tolerance, details.precision, (double)details.degrees_of_freedom,
                        (double)details.minima};
    memcpy(array(filled, "numbers"), numbers, sizeof numbers);
    SET_STRING_ELT(element(filled, "message"), 0, mkCharCE(end.message, CE_UTF8));
    UNPROTECT(1);
    return filled;
}

#define ROUTINE(name, arguments) {"C_" #name, (DL_FUNC)(void (*)(void))name, arguments}

void R_init_libbobyqa(DllInfo *library) {
    static const R_CallMethodDef routines[] = {ROUTINE(statuses, 0), ROUTINE(options, 0), ROUTINE(create, 2),  ROUTINE(ask, 1),
                                               ROUTINE(tell, 3),     ROUTINE(result, 2),  ROUTINE(destroy, 1), ROUTINE(marks, 0),
                                               ROUTINE(first_point, 1), {NULL, NULL, 0}};
    R_registerRoutines(library, NULL, routines, NULL, NULL);
    R_useDynamicSymbols(library, FALSE);
}
