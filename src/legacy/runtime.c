/* The program's own runtimes: C's standard output, and gfortran's unit 6 if the program has libgfortran.
 * This is C because stable Rust has no weak references. */
#include <stdint.h>
#include <stdio.h>

/* The parameters of a WRITE. Only these first two fields have kept their places in every release of libgfortran, so the
 * statements here are list-directed, which needs no others. */
typedef struct {
    int32_t flags, unit;
    uint64_t rest[127];
} statement;
enum { OUTCOME = 3, HAS_ERR = 1 << 2, IS_LIST_DIRECTED = 1 << 7, HAS_REC = 1 << 9 };

typedef void phase(statement *);
typedef void transfer(statement *, const char *, size_t);
typedef void flush(int32_t *);

/* libgfortran is never required. */
#if defined __APPLE__
#include <dlfcn.h>
#define FIND(type, name) ((type *)dlsym(RTLD_DEFAULT, #name))
#elif defined _WIN32
/* Weak references do not survive a partial link here, so only the DLL is found. */
#include <windows.h>
static void (*from_dll(const char *name))(void) {
    HMODULE library = GetModuleHandleA("libgfortran-5.dll");
    return library ? (void (*)(void))GetProcAddress(library, name) : NULL;
}
#define FIND(type, name) ((type *)from_dll(#name))
#else
extern phase _gfortran_st_write __attribute__((weak)), _gfortran_st_write_done __attribute__((weak));
extern transfer _gfortran_transfer_character __attribute__((weak));
extern flush _gfortran_flush_i4 __attribute__((weak));
#define FIND(type, name) name
#endif

#ifdef __GLIBC__
/* In a static program, libgfortran takes the presence of one thread function to mean that all these are there. It refers
 * to them weakly, so something must make the linker fetch them. */
#include <pthread.h>
#define USED(function) (void (*)(void)) function
static void (*const THREAD_FUNCTIONS[])(void) = {
    USED(pthread_cond_broadcast), USED(pthread_cond_destroy), USED(pthread_cond_init), USED(pthread_cond_signal),
    USED(pthread_cond_wait), USED(pthread_create), USED(pthread_equal), USED(pthread_getspecific), USED(pthread_join),
    USED(pthread_key_create), USED(pthread_key_delete), USED(pthread_mutex_destroy), USED(pthread_mutex_init),
    USED(pthread_mutex_lock), USED(pthread_mutex_trylock), USED(pthread_mutex_unlock), USED(pthread_once),
    USED(pthread_rwlock_rdlock), USED(pthread_rwlock_tryrdlock), USED(pthread_rwlock_trywrlock),
    USED(pthread_rwlock_unlock), USED(pthread_rwlock_wrlock), USED(pthread_self), USED(pthread_setspecific)};
#endif

int bobyqa_has_unit_6(void) {
#ifdef __GLIBC__
    __asm__("" : : "r"(THREAD_FUNCTIONS));
#endif
    return FIND(phase, _gfortran_st_write) && FIND(phase, _gfortran_st_write_done) &&
           FIND(transfer, _gfortran_transfer_character);
}

/* Returns once no statement is under way on unit 6. A record number makes this one fail before it writes anything. */
void bobyqa_wait_for_unit_6(void) {
    statement write = {HAS_ERR | IS_LIST_DIRECTED | HAS_REC, 6, {0}};
    FIND(phase, _gfortran_st_write)(&write);
    FIND(phase, _gfortran_st_write_done)(&write);
}

/* A line, without its line break, that is empty or starts with the blank which list-directed output supplies. */
void bobyqa_write_line(int to_unit_6, const char *text, size_t length) {
    if (!to_unit_6) {
        fwrite(text, 1, length, stdout), fputc('\n', stdout);
        return;
    }
    statement write = {HAS_ERR | IS_LIST_DIRECTED, 6, {0}};
    FIND(phase, _gfortran_st_write)(&write);
    if (length > 0 && !(write.flags & OUTCOME)) FIND(transfer, _gfortran_transfer_character)(&write, text + 1, length - 1);
    FIND(phase, _gfortran_st_write_done)(&write);
}

/* The two runtimes buffer apart, so both are flushed before and after the library's text. */
void bobyqa_flush_output(int to_unit_6) {
    int32_t unit = 6;
    fflush(stdout);
    if (to_unit_6 && FIND(flush, _gfortran_flush_i4)) FIND(flush, _gfortran_flush_i4)(&unit);
}
