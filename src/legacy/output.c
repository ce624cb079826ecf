/* Writes to standard output, in order with what the program has written from C and from Fortran.
 * This is C because stable Rust has no weak references. */
#include <stdint.h>
#include <stdio.h>

#ifdef __ELF__
/* gfortran buffers unit 6 apart from stdout. The reference is weak, so that libgfortran is never required. */
extern void _gfortran_flush_i4(int32_t *unit) __attribute__((weak));

static void flush_fortran(void) {
    int32_t unit = 6; /* flushing all units would deadlock in a function that is called from a WRITE */
    if (_gfortran_flush_i4) _gfortran_flush_i4(&unit);
}
#else
static void flush_fortran(void) {}
#endif

void bobyqa_write_output(const char *text, size_t length) {
    flush_fortran();
    fwrite(text, 1, length, stdout);
    fflush(stdout);
}
