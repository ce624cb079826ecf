/* Powell's own argument list, which calls the program's CALFUN. Only libbobyqa_f77 and bobyqa.o have this file.
 * Compile it with -fexceptions, so that an exception from CALFUN passes through. */
#include <stdio.h>

#define bobyqa_ eleven_arguments
#include "bobyqa.h"
#undef bobyqa_

void calfun_(const int *n, const double *x, double *f);

/* A program that uses only the other interfaces has no CALFUN. It leaves this file's member of the static library
 * alone, but takes the whole of the shared one. */
#ifdef SHARED
#pragma weak calfun_
#define HAS_CALFUN (calfun_ != NULL)
#else
#define HAS_CALFUN 1
#endif

static void call_calfun(const int *n, const double *x, double *f, void *data) {
    (void)data;
    calfun_(n, x, f);
}

void bobyqa_(const int *n, const int *npt, double *x, const double *xl, const double *xu, const double *rhobeg,
             const double *rhoend, const int *iprint, const int *maxfun, double *w) {
    if (!w) {
        puts("\n    Return from BOBYQA because W is a null pointer.");
        fflush(stdout);
        return;
    }
    bobyqa_legacy(n, npt, x, xl, xu, rhobeg, rhoend, iprint, maxfun, w, HAS_CALFUN ? call_calfun : NULL, NULL);
}
