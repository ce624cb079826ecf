/* For programs that hold several checks. With a name they run that one, and without they list the names. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), exit(1)))
#define NAMED(check) {#check, check}
#define CHECKS(...)                                                                       \
    int main(int argc, char **argv) {                                                     \
        const struct { const char *name; void (*run)(void); } checks[] = {__VA_ARGS__};   \
        for (size_t k = 0; k < sizeof checks / sizeof *checks; k++)                       \
            if (argc < 2) puts(checks[k].name);                                           \
            else if (!strcmp(argv[1], checks[k].name)) return checks[k].run(), 0;         \
        return argc > 1;                                                                  \
    }

static inline double valley(size_t n, const double *x) {
    double f = (1 - x[n - 1]) * (1 - x[n - 1]);
    for (size_t i = 1; i < n; i++) f += 100 * (x[i] - x[i - 1] * x[i - 1]) * (x[i] - x[i - 1] * x[i - 1]) + (1 - x[i - 1]) * (1 - x[i - 1]);
    return f;
}

static inline uint64_t fold(uint64_t hash, const double *numbers, size_t count) {
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, numbers + i, sizeof bits);
        hash = (hash ^ bits ^ (hash >> 31)) * 0x9e3779b97f4a7c15u + 1;
    }
    return hash;
}
