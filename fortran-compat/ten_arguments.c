/* Powell's own argument list, which calls the program's CALFUN. It is compiled in several forms:
 *
 *   NO_UNDERSCORE    the names are bobyqa and calfun, as under -fno-underscoring
 *   CAPITALS         the names are BOBYQA and CALFUN, as with Intel's compilers for Windows
 *   LONG_INTEGERS    an INTEGER has 8 bytes
 *   OPTIONAL         the form is linked whether it is called or not, so the program may have no CALFUN
 *   FALLBACK         another form takes its place, if the program has called for one
 *   NONSHARED        no other module's bobyqa_ may take this one's place
 *
 * Compile it with -fexceptions, so that an exception from CALFUN passes through. */
#include <limits.h>

#define bobyqa_ eleven_arguments
#include "bobyqa.h"
#undef bobyqa_

#ifdef NO_UNDERSCORE
#define bobyqa_ bobyqa
#define calfun_ calfun
#elif defined CAPITALS
#define bobyqa_ BOBYQA
#define calfun_ CALFUN
#endif

#ifdef LONG_INTEGERS
typedef int64_t integer;
#else
typedef int integer;
#endif

#ifdef OPTIONAL
__attribute__((weak))
#endif
void calfun_(const integer *n, const double *x, double *f);

static int narrowed(integer value) { return value > INT_MAX - 1 ? INT_MAX : value < -INT_MAX ? INT_MIN : (int)value; }

/* CALFUN gets the caller's own N. */
static void call_calfun(const int *n, const double *x, double *f, void *own_n) {
    (void)n;
    calfun_(own_n, x, f);
}

#ifdef FALLBACK
/* GCC's start-up files, for programs and shared libraries, ask for this name first, and define it last. So this form is
 * fetched from its archive wherever that stands in the command, as an object file would be. */
__attribute__((weak, visibility("hidden"))) char __TMC_END__;
#endif

/* A program with underscores may have a function of its own named bobyqa. */
#if defined FALLBACK || (defined NO_UNDERSCORE && defined __ELF__)
__attribute__((weak))
#endif
#ifdef NONSHARED
__attribute__((visibility("protected")))
#endif
void bobyqa_(const integer *n, const integer *npt, double *x, const double *xl, const double *xu, const double *rhobeg,
             const double *rhoend, const integer *iprint, const integer *maxfun, double *w) {
#define NARROWED(pointer) (pointer ? &(int){narrowed(*pointer)} : NULL)
    const int *size = NARROWED(n), *points = NARROWED(npt), *level = NARROWED(iprint), *budget = NARROWED(maxfun);
    bobyqa_calfun_with_data objective = call_calfun;
#ifdef OPTIONAL
    if (!calfun_) objective = NULL;
#endif
    /* bobyqa_legacy does without W. Leaving out its objective too makes it refuse the call, and name W. */
    bobyqa_legacy(size, points, x, xl, xu, rhobeg, rhoend, level, budget, w, w ? objective : NULL, (void *)n);
}
