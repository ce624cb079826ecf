/* The two families of problems in section 7 of Powell's paper, with true sines and cosines.
 *
 *   paper tables [MOST]     Tables 1 to 7 through bobyqa_, beside the paper's figures, for n up to MOST
 *   paper methods [MOST]    both methods of the modern interface, with the paper's radii: evaluations, accuracy, time
 *
 * The random instances are not the paper's, so compare ranges. */
#include <bobyqa.h>
#include <stdio.h>
#include <time.h>

#include "families.h"

enum { CASES = 5 };
typedef enum { TWICE, SIX_MORE, FULL } choice;

static int points_for(choice kind, int n) { return kind == TWICE ? 2 * n + 1 : kind == SIX_MORE ? n + 6 : (n + 1) * (n + 2) / 2; }

static void calfun(const int *n, const double *x, double *f, void *data) { *f = family_value((size_t)*n, x, data); }

/* Returns the count of evaluations, and raises the greatest error. */
static int solve(family t, int npt, double rhoend, double *error) {
    int iprint = 0, maxfun = 1000000;
    double rhobeg = 0.1;
    bobyqa_legacy(&t.n, &npt, t.x, t.lower, t.upper, &rhobeg, &rhoend, &iprint, &maxfun, NULL, calfun, &t);
    *error = fmax(*error, family_error(&t));
    return free(t.x), t.evaluations;
}

static void trigonometric_table(choice kind, int most) {
    static const struct { int least, greatest; double error; } PAPER[3][6] = {
        {{302, 427, 1.2e-6}, {691, 927, 2.1e-6}, {1681, 2045, 4.3e-6}, {3318, 3609, 5.5e-6}, {5570, 6338, 1.1e-5}, {11366, 12047, 1.9e-5}},
        {{373, 637, 7.6e-6}, {1499, 1706, 1.9e-5}, {3490, 4317, 2.9e-5}, {8993, 10079, 3.9e-5}, {19074, 21935, 6.7e-5}, {43967, 50144, 1.4e-4}},
        {{218, 254, 1.1e-7}, {737, 853, 1.5e-7}, {2017, 2222, 8.5e-7}, {7384, 7578, 1.9e-6}}};
    printf("\nTable %d\n\n| n | m | range of #F | the paper's | greatest error | the paper's |\n|-|-|-|-|-|-|\n", kind + 1);
    for (int row = 0, n = 10; n <= most && row < 6 && PAPER[kind][row].least; row++, n *= 2) {
        int least = 1 << 30, greatest = 0;
        double error = 0;
        for (int k = 0; k < CASES; k++) {
            int count = solve(trigonometric(n, k), points_for(kind, n), 1e-6, &error);
            least = count < least ? count : least, greatest = count > greatest ? count : greatest;
        }
        printf("| %d | %d | %d-%d | %d-%d | %.1e | %.1e |\n", n, points_for(kind, n), least, greatest, PAPER[kind][row].least,
               PAPER[kind][row].greatest, error, PAPER[kind][row].error);
        fflush(stdout);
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
    double averages[4][3] = {{0}}, errors[4][3] = {{0}};
    int rows = 0;
    printf("\nTable %d\n\n| n | m | #F in the five cases | the paper's |\n|-|-|-|-|\n", kind + 4);
    for (int n = 20; n <= most && rows < 4; rows++, n *= 2) {
        printf("| %d | %d |", n, points_for(kind, n));
        for (int k = 0; k < CASES; k++)
            for (int r = 0; r < 3; r++) {
                int count = solve(points_in_square(n, k), points_for(kind, n), RHOEND[r], &errors[rows][r]);
                averages[rows][r] += (double)count / CASES;
                if (r == 1) printf(" %d", count);
            }
        printf(" | %s |\n", PAPER_CASES[kind][rows]), fflush(stdout);
    }
    printf("\nTable %d\n\n| n | RHOEND | average #F | the paper's | greatest gradient | the paper's |\n|-|-|-|-|-|-|\n", kind + 6);
    for (int row = 0; row < rows; row++)
        for (int r = 0; r < 3; r++)
            printf("| %d | %.0e | %.0f | %.0f | %.1e | %.1e |\n", 20 << row, RHOEND[r], averages[row][r],
                   PAPER_AVERAGES[kind][row][2 * r], errors[row][r], PAPER_AVERAGES[kind][row][2 * r + 1]);
}

static void compare_methods(int least, int most) {
    printf("| family | n | #F, 2009 | #F, default | ratio | error, 2009 | error, default | ms per evaluation, default |\n|-|-|-|-|-|-|-|-|\n");
    for (int is_square = 0; is_square < 2; is_square++)
        for (int n = least; n <= most; n *= 2) {
            int cases = n < 80 ? 3 : 1;
            double counts[2] = {0, 0}, errors[2] = {0, 0}, seconds = 0;
            for (int method = 0; method < 2; method++)
                for (int k = 0; k < cases; k++) {
                    family t = is_square ? points_in_square(n, k) : trigonometric(n, k);
                    bobyqa_options options = BOBYQA_OPTIONS_INIT;
                    options.method = method, options.initial_radius = 0.1, options.final_radius = 1e-6;
                    clock_t before = clock();
                    bobyqa_minimize((size_t)n, t.x, t.lower, t.upper, family_value, &t, &options);
                    if (method == BOBYQA_METHOD_DEFAULT) seconds += (double)(clock() - before) / CLOCKS_PER_SEC;
                    counts[method] += t.evaluations, errors[method] = fmax(errors[method], family_error(&t));
                    free(t.x);
                }
            double old = counts[BOBYQA_METHOD_2009], new = counts[BOBYQA_METHOD_DEFAULT];
            printf("| %s | %d | %.0f | %.0f | %.2f | %.1e | %.1e | %.2g |\n", is_square ? "points in square" : "trigonometric", n,
                   old / cases, new / cases, new / old, errors[BOBYQA_METHOD_2009], errors[BOBYQA_METHOD_DEFAULT], 1e3 * seconds / new);
            fflush(stdout);
        }
}

int main(int argc, char **argv) {
    if (argc > 1 && !strcmp(argv[1], "methods")) return compare_methods(argc > 3 ? atoi(argv[3]) : 10, argc > 2 ? atoi(argv[2]) : 160), 0;
    int most = argc > 2 ? atoi(argv[2]) : 320;
    for (choice kind = TWICE; kind <= FULL; kind++) trigonometric_table(kind, most);
    for (choice kind = TWICE; kind < FULL; kind++) square_tables(kind, most);
    return 0;
}
