/* Tables 1 to 7 of Powell's paper, with true sines and cosines, beside the paper's figures. The 2009 method runs with
 * each table's m. The default method has no m, so it is in Tables 1, 4 and 6 only.
 *
 *   paper [MOST]     for n up to MOST
 *
 * The random instances are not the paper's, so compare ranges. */
#include <bobyqa.h>
#include <stdio.h>

#include "families.h"

enum { CASES = 5 };
typedef enum { TWICE, SIX_MORE, FULL } choice;

static int points_for(choice kind, int n) { return kind == TWICE ? 2 * n + 1 : kind == SIX_MORE ? n + 6 : (n + 1) * (n + 2) / 2; }

static void calfun(const int *n, const double *x, double *f, void *data) { *f = family_value((size_t)*n, x, data); }

/* Returns the count of evaluations, and raises the greatest error. An NPT of 0 means the default method. */
static int solve(family t, int npt, double rhoend, double *error) {
    int iprint = 0, maxfun = 1000000;
    bobyqa_options options = BOBYQA_OPTIONS_INIT;
    options.initial_radius = 0.1, options.final_radius = rhoend, options.max_evaluations = maxfun;
    if (npt) bobyqa_legacy(&t.n, &npt, t.x, t.lower, t.upper, &options.initial_radius, &rhoend, &iprint, &maxfun, NULL, calfun, &t);
    else bobyqa_minimize((size_t)t.n, t.x, t.lower, t.upper, family_value, &t, &options);
    *error = fmax(*error, family_error(&t));
    return free(t.x), t.evaluations;
}

static void print_trigonometric_cases(int n, int npt) {
    int least = 1 << 30, greatest = 0;
    double error = 0;
    for (int k = 0; k < CASES; k++) {
        int count = solve(trigonometric(n, k), npt, 1e-6, &error);
        least = count < least ? count : least, greatest = count > greatest ? count : greatest;
    }
    printf(" %d-%d | %.1e |", least, greatest, error);
}

static void trigonometric_table(choice kind, int most) {
    static const struct { int least, greatest; double error; } PAPER[3][6] = {
        {{302, 427, 1.2e-6}, {691, 927, 2.1e-6}, {1681, 2045, 4.3e-6}, {3318, 3609, 5.5e-6}, {5570, 6338, 1.1e-5}, {11366, 12047, 1.9e-5}},
        {{373, 637, 7.6e-6}, {1499, 1706, 1.9e-5}, {3490, 4317, 2.9e-5}, {8993, 10079, 3.9e-5}, {19074, 21935, 6.7e-5}, {43967, 50144, 1.4e-4}},
        {{218, 254, 1.1e-7}, {737, 853, 1.5e-7}, {2017, 2222, 8.5e-7}, {7384, 7578, 1.9e-6}}};
    printf("\nTable %d\n\n| n | m | paper: #F | error | 2009: #F | error |%s\n|-|-|-|-|-|-|%s\n", kind + 1,
           kind == TWICE ? " default: #F | error |" : "", kind == TWICE ? "-|-|" : "");
    for (int row = 0, n = 10; n <= most && row < 6 && PAPER[kind][row].least; row++, n *= 2) {
        printf("| %d | %d | %d-%d | %.1e |", n, points_for(kind, n), PAPER[kind][row].least, PAPER[kind][row].greatest, PAPER[kind][row].error);
        print_trigonometric_cases(n, points_for(kind, n));
        if (kind == TWICE) print_trigonometric_cases(n, 0);
        printf("\n"), fflush(stdout);
    }
}

static void square_tables(choice kind, int most) {
    static const char *const PAPER_CASES[2][4] = {
        {"938 881 1115 953 871", "1672 6452 4519 1780 1744", "7888 24220 45838 9012 6785", "73776 71195 34018 46790 37210"},
        {"1667 1818 680 1683 745", "6870 2992 3706 2179 2011", "14368 12859 13087 12346 8931", "38581 44597 60387 34907 38545"}};
    static const double RHOEND[3] = {1e-4, 1e-6, 1e-8}, PAPER_AVERAGES[2][4][6] = {
        {{835.0, 4.3e-4, 951.6, 2.0e-6, 1052.2, 6.1e-8}, {2242.8, 1.2e-3, 3233.4, 1.3e-5, 3718.6, 4.9e-7},
         {7096.2, 3.8e-3, 18748.6, 3.0e-5, 20864.6, 1.5e-6}, {23431.2, 5.6e-3, 52597.8, 3.3e-5, 67024.4, 2.7e-6}},
        {{1154.8, 2.9e-3, 1318.6, 1.9e-5, 1471.8, 2.1e-7}, {2317.0, 2.2e-3, 3551.6, 4.2e-5, 4294.6, 8.5e-7},
         {6311.8, 4.8e-3, 12318.2, 6.4e-5, 15353.6, 1.8e-6}, {15138.6, 3.1e-3, 43403.4, 5.6e-5, 52791.0, 3.9e-6}}};
    double averages[2][4][3] = {{{0}}}, errors[2][4][3] = {{{0}}};
    int rows = 0, methods = kind == TWICE ? 2 : 1;
    printf("\nTable %d\n\n| n | m | paper: #F | 2009: #F |%s\n|-|-|-|-|%s\n", kind + 4, methods > 1 ? " default: #F |" : "", methods > 1 ? "-|" : "");
    for (int n = 20; n <= most && rows < 4; rows++, n *= 2) {
        printf("| %d | %d | %s |", n, points_for(kind, n), PAPER_CASES[kind][rows]);
        for (int method = 0; method < methods; method++, printf(" |"))
            for (int k = 0; k < CASES; k++)
                for (int r = 0; r < 3; r++) {
                    int count = solve(points_in_square(n, k), method ? 0 : points_for(kind, n), RHOEND[r], &errors[method][rows][r]);
                    averages[method][rows][r] += (double)count / CASES;
                    if (r == 1) printf(" %d", count);
                }
        printf("\n"), fflush(stdout);
    }
    printf("\nTable %d\n\n| n | RHOEND | paper: #F | gradient | 2009: #F | gradient |%s\n|-|-|-|-|-|-|%s\n", kind + 6,
           methods > 1 ? " default: #F | gradient |" : "", methods > 1 ? "-|-|" : "");
    for (int row = 0; row < rows; row++)
        for (int r = 0; r < 3; r++, printf("\n")) {
            printf("| %d | %.0e | %.0f | %.1e |", 20 << row, RHOEND[r], PAPER_AVERAGES[kind][row][2 * r], PAPER_AVERAGES[kind][row][2 * r + 1]);
            for (int method = 0; method < methods; method++) printf(" %.0f | %.1e |", averages[method][row][r], errors[method][row][r]);
        }
}

int main(int argc, char **argv) {
    int most = argc > 1 ? atoi(argv[1]) : 320;
    for (choice kind = TWICE; kind <= FULL; kind++) trigonometric_table(kind, most);
    for (choice kind = TWICE; kind < FULL; kind++) square_tables(kind, most);
    return 0;
}
