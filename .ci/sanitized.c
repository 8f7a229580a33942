/* The kernel as a program for AddressSanitizer and UBSan. It answers the problems that .ci/kernel.py pipes to it.
 *
 * Arrays that share a block get poisoned gaps between them, or a block each. BLAS is written out in plain loops, so
 * that its reads and writes are checked too.
 */
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *fenced(char *part, size_t bytes, size_t all) {
    ASAN_POISON_MEMORY_REGION(part, all);
    ASAN_UNPOISON_MEMORY_REGION(part, bytes);
    return part;
}

static struct {
    double *home, *copy;
    size_t bytes;
} parts[32];
static int lent;

static double *apart(double *numbers, int count) {
    parts[lent].home = numbers;
    parts[lent].bytes = count * sizeof *numbers;
    parts[lent].copy = memcpy(malloc(parts[lent].bytes), numbers, parts[lent].bytes);
    return parts[lent++].copy;
}

static void put_back(void) {
    while (lent) {
        lent--;
        memcpy(parts[lent].home, parts[lent].copy, parts[lent].bytes);
        free(parts[lent].copy);
    }
}

#define FENCE 256
#define FENCED fenced
#define APART apart
#include "whole.c"

/* These are Fortran's routines, by columns, with only the options that dense.c uses. */
#define AT(matrix, i, j) matrix[(size_t)(j) * *lead + (i)]

static void gemv(const char *turn, const int *rows, const int *columns, const double *, const double *a,
                 const int *lead, const double *x, const int *, const double *kept, double *y, const int *) {
    EACH(j, *columns) {
        if (*turn == 'T') y[j] = (*kept ? y[j] : 0) + dot(&AT(a, 0, j), x, *rows);
        else add_multiple(y, x[j], &AT(a, 0, j), *rows);
    }
}

static void syrk(const char *, const char *, const int *side, const int *terms, const double *, const double *a,
                 const int *lead, const double *, double *c, const int *) {
    EACH(k, *terms)
        EACH(j, *side) add_multiple(&AT(c, j, j), AT(a, j, k), &AT(a, j, k), *side - j);
}

static void trsv(const char *, const char *turn, const char *, const int *side, const double *a, const int *lead,
                 double *x, const int *) {
    EACH(k, *side) {
        int j = *turn == 'T' ? *side - 1 - k : k, below = *side - 1 - j;
        if (*turn == 'T') x[j] = (x[j] - dot(&AT(a, j + 1, j), x + j + 1, below)) / AT(a, j, j);
        else add_multiple(x + j + 1, -(x[j] /= AT(a, j, j)), &AT(a, j + 1, j), below);
    }
}

static void potrf(const char *, const int *side, double *a, const int *lead, int *failed) {
    EACH(j, *side) {
        EACH(k, j) add_multiple(&AT(a, j, j), -AT(a, j, k), &AT(a, j, k), *side - j);
        if ((*failed = !(AT(a, j, j) > 0))) return;
        double root = sqrt(AT(a, j, j));
        for (int i = j; i < *side; i++) AT(a, i, j) /= root;
    }
}

/* An array comes as its length in bytes, then its numbers. */
static double *read_array(uint64_t *bytes) {
    if (fread(bytes, sizeof *bytes, 1, stdin) != 1) return NULL;
    double *numbers = malloc(*bytes);
    if (fread(numbers, 1, *bytes, stdin) != *bytes) abort();
    return numbers;
}

/* Write one number past the first of two arrays in an arena, which AddressSanitizer must report. */
static int overrun(void) {
    Arena arena = {malloc(4096), 0};
    volatile double *first, *second;
    TAKE(&arena, first, 8);
    TAKE(&arena, second, 8);
    first[8] = second[0] = 0;
    free(arena.block);
    return 0;
}

int main(int arguments, char **) {
    if (arguments > 1) return overrun();
    otcore_link((void *[]){gemv, syrk, trsv, potrf}, false);
    uint64_t bytes;
    for (double *returns; (returns = read_array(&bytes));) {
        double *given = read_array(&bytes), *found = read_array(&bytes);
        putchar(otcore_solve(returns, given, found));
        put_back();
        fwrite(found, 1, bytes, stdout);
        fflush(stdout);
        free(returns);
        free(given);
        free(found);
    }
}
