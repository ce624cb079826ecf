/* The program's own runtimes: C's standard output, and gfortran's unit 6 if the program has libgfortran.
 * This is C because stable Rust has no weak references. */
#include <stdint.h>
#include <stdio.h>

/* The parameters of a WRITE, as in libgfortran.so.5. Only the first two have had their places in earlier releases. */
typedef struct {
    int32_t flags, unit;
    const char *source_file;
    int32_t source_line;
    size_t iomsg_length;
    void *iomsg, *iostat;
    int64_t record;
    void *size, *iolength, *internal_unit;
    const char *format;
    size_t format_length;
    uint64_t rest[116];
} statement;
enum { OUTCOME = 3, HAS_ERR = 1 << 2, IS_LIST_DIRECTED = 1 << 7, HAS_REC = 1 << 9, HAS_FORMAT = 1 << 12 };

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
extern phase _gfortran_st_wait_async __attribute__((weak));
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
    statement write = {.flags = HAS_ERR | IS_LIST_DIRECTED | HAS_REC, .unit = 6};
    FIND(phase, _gfortran_st_write)(&write);
    FIND(phase, _gfortran_st_write_done)(&write);
}

/* A line, without its line break, that is empty or starts with a blank. */
void bobyqa_write_line(int to_unit_6, const char *text, size_t length) {
    if (!to_unit_6) {
        fwrite(text, 1, length, stdout), fputc('\n', stdout);
        return;
    }
    statement write = {.flags = HAS_ERR | HAS_FORMAT, .unit = 6, .format = "(A)", .format_length = 3};
    /* This came with gfortran 9. Before that the statement is list-directed: it supplies the blank, and obeys DELIM. */
    if (!FIND(phase, _gfortran_st_wait_async)) {
        write = (statement){.flags = HAS_ERR | IS_LIST_DIRECTED, .unit = 6};
        if (length > 0) text++, length--;
    }
    FIND(phase, _gfortran_st_write)(&write);
    if (length > 0 && !(write.flags & OUTCOME)) FIND(transfer, _gfortran_transfer_character)(&write, text, length);
    FIND(phase, _gfortran_st_write_done)(&write);
}

/* The two runtimes buffer apart, so both are flushed before and after the library's text. */
void bobyqa_flush_output(int to_unit_6) {
    int32_t unit = 6;
    fflush(stdout);
    if (to_unit_6 && FIND(flush, _gfortran_flush_i4)) FIND(flush, _gfortran_flush_i4)(&unit);
}
