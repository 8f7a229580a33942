/* Dense linear algebra, on the BLAS and LAPACK that SciPy ships. Symmetric matrices keep the entries [i][j ≥ i]. */
#include "program.h"

static struct {
    void (*gemv)(const char *, const int *, const int *, const double *, const double *, const int *, const double *,
                 const int *, const double *, double *, const int *);
    void (*syrk)(const char *, const char *, const int *, const int *, const double *, const double *, const int *,
                 const double *, double *, const int *);
    void (*trsv)(const char *, const char *, const char *, const int *, const double *, const int *, double *,
                 const int *);
    void (*potrf)(const char *, const int *, double *, const int *, int *);
} blas;

static const int ADJACENT = 1;
static const double ONE = 1, ZERO = 0;

EXPORTED void otcore_link(void *const routines[4]) { memcpy(&blas, routines, sizeof blas); }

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
    blas.gemv("T", &columns, &rows, &ONE, matrix, &columns, vector, &ADJACENT, &ZERO, out, &ADJACENT);
}

void add_combination(const double *matrix, int rows, int columns, const double *factors, double *to) {
    blas.gemv("N", &columns, &rows, &ONE, matrix, &columns, factors, &ADJACENT, &ONE, to, &ADJACENT);
}

void add_outer_products(const double *matrix, int rows, int columns, double *symmetric) {
    blas.syrk("L", "N", &columns, &rows, &ONE, matrix, &columns, &ONE, symmetric, &columns);
}

bool cholesky(double *symmetric, int side) {
    int failed;
    blas.potrf("L", &side, symmetric, &side, &failed);
    return !failed;
}

void substitute(const double *factor, int side, bool backward, double *vector) {
    blas.trsv("L", backward ? "T" : "N", "N", &side, factor, &side, vector, &ADJACENT);
}
