/* Dense linear algebra, on the BLAS and LAPACK that SciPy ships. Symmetric matrices keep the entries [i][j ≥ i]. */
#include <stdint.h>

#include "program.h"

/* An integer for BLAS, which has 32 bits in SciPy's wheels and may have 64 in other builds. */
typedef union {
    int64_t wide;
    int32_t narrow;
} Whole;

static struct {
    void (*gemv)(const char *, const Whole *, const Whole *, const double *, const double *, const Whole *,
                 const double *, const Whole *, const double *, double *, const Whole *);
    void (*syrk)(const char *, const char *, const Whole *, const Whole *, const double *, const double *,
                 const Whole *, const double *, double *, const Whole *);
    void (*trsv)(const char *, const char *, const char *, const Whole *, const double *, const Whole *, double *,
                 const Whole *);
    void (*potrf)(const char *, const Whole *, double *, const Whole *, Whole *);
} blas;
static bool has_wide_integers;

static const double ONE = 1, ZERO = 0;

EXPORTED void otcore_link(void *const routines[4], bool wide) {
    memcpy(&blas, routines, sizeof blas);
    has_wide_integers = wide;
}

static Whole whole(int value) { return has_wide_integers ? (Whole){.wide = value} : (Whole){.narrow = value}; }

double dot(const double *a, const double *b, int size) {
    double parts[4] = {0}, sum = 0;
    int i = 0;
    for (; i + 4 <= size; i += 4)
        EACH(k, 4) parts[k] += a[i + k] * b[i + k];
    for (; i < size; i++) sum += a[i] * b[i];
    return sum + (parts[0] + parts[2]) + (parts[1] + parts[3]);
}

void add_multiple(double *restrict to, double factor, const double *restrict from, int size) {
    EACH(i, size) to[i] += factor * from[i];
}

void times_vector(const double *matrix, int rows, int columns, const double *vector, double *out) {
    Whole height = whole(rows), width = whole(columns), adjacent = whole(1);
    blas.gemv("T", &width, &height, &ONE, matrix, &width, vector, &adjacent, &ZERO, out, &adjacent);
}

void add_combination(const double *matrix, int rows, int columns, const double *factors, double *to) {
    Whole height = whole(rows), width = whole(columns), adjacent = whole(1);
    blas.gemv("N", &width, &height, &ONE, matrix, &width, factors, &adjacent, &ONE, to, &adjacent);
}

void add_outer_products(const double *matrix, int rows, int columns, double *symmetric) {
    Whole height = whole(rows), width = whole(columns);
    blas.syrk("L", "N", &width, &height, &ONE, matrix, &width, &ONE, symmetric, &width);
}

bool cholesky(double *symmetric, int side) {
    Whole size = whole(side), failed = {.wide = 0};
    blas.potrf("L", &size, symmetric, &size, &failed);
    return !failed.wide;
}

void substitute(const double *factor, int side, bool backward, double *vector) {
    Whole size = whole(side), adjacent = whole(1);
    blas.trsv("L", backward ? "T" : "N", "N", &size, factor, &size, vector, &adjacent);
}
