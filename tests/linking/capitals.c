/* The call of legacy.f, as Intel's Fortran for Windows names it. It is built for Microsoft's ABI, without a start-up file. */
void BOBYQA(const int *n, const int *npt, double *x, const double *xl, const double *xu, const double *rhobeg,
            const double *rhoend, const int *iprint, const int *maxfun, double *w);
_Noreturn void exit(int status);
int _fltused;

static double square(double x) { return x * x; }

void CALFUN(const int *n, const double *x, double *f) {
    *f = square(x[0] - 1) + 5 * square(x[1] - square(x[0])) + square(x[*n - 1] - x[1] - 1);
}

void start(void) {
    static double x[] = {0.5, 0.5, 0.5}, xl[3], xu[] = {2, 2, 1.25}, w[500];
    BOBYQA(&(int){3}, &(int){7}, x, xl, xu, &(double){0.2}, &(double){1e-5}, &(int){1}, &(int){9999}, w);
    exit(0);
}
