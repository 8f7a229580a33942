/* A cone program with the structure that makes a Newton step one dense Cholesky factorisation:
 *
 *     minimise  cost·x   such that  Σ weights = total,  and every cone of rows s = G·x + h holds.
 *
 * x is the weights, then a few scalars, then the locals. A row sees the weights through one *form*: a single weight,
 * or a row of a dense table. A *local* belongs to one day or one asset, so its rows share a form. It may also be a term
 * of one of the first `sums` rows.
 */
#ifndef OTCORE_PROGRAM_H
#define OTCORE_PROGRAM_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

#define EACH(i, count) for (int i = 0; i < (count); i++)
#define LENGTH(array) (int)(sizeof(array) / sizeof *(array))

static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }
static inline double clipped(double x, double low, double high) { return lesser(greater(x, low), high); }
static inline double square(double x) { return x * x; }

/* The sanitizers' harness, .ci/sanitized.c, defines these so that it sees the ends of arrays that share a block. */
#ifndef FENCE
#define FENCE 0                       /* the least number of bytes between two parts of an arena */
#define FENCED(part, bytes, all) part /* a part that may use `bytes` of `all` */
#define APART(numbers, count) numbers /* a part of an array that Python has packed */
#endif

/* Hands out parts of one block of memory. With no block, it only adds up their sizes. */
typedef struct {
    char *block;
    size_t used;
} Arena;

static inline void *take(Arena *arena, size_t bytes) {
    size_t all = (bytes + FENCE + 63) / 64 * 64;
    void *part = arena->block ? FENCED(arena->block + arena->used, bytes, all) : NULL;
    arena->used += all;
    return part;
}
#define TAKE(arena, pointer, count) ((pointer) = take(arena, sizeof *(pointer) * (size_t)(count)))
#define CLEAR(pointer, count) memset(pointer, 0, sizeof *(pointer) * (size_t)(count))
#define COPY(to, from, count) memcpy(to, from, sizeof *(to) * (size_t)(count))

/* β, φ, λ, v, t, and the mean square of the lumped days. */
enum { BETA, LEVEL, PRICE, REACH, SPARE, LUMP, SCALARS, FORM = SCALARS, LOCAL, TERMS };
enum { MOST_SUMS = 8, STACKED = 256 /* rows whose outer products are added at a time */ };

typedef struct {
    double on[TERMS]; /* the coefficients of the scalars, the form and the local */
    double constant;
    int form;  /* below `assets`, that weight; from there on, a row of the table */
    int local; /* 0 is a stand-in for none */
} Row;

typedef struct {
    int form, sum; /* sum is −1 if the local is a term of none */
    double factor; /* its coefficient in that sum, or 0 */
} Local;

/* Rows (a + b, a − b, 2·body) of a second-order cone, which say a·b ≥ ‖body‖². */
typedef struct {
    int first, size;
    double weight; /* its part of the gap on the central path, where a linear row has 1 */
} Cone;

typedef struct {
    int assets, table_rows, locals, rows, cones; /* counts */
    int sums;                                    /* the first rows, which add up locals */
    int limits;                                  /* the first rows, which the weights must meet exactly */
    int linear;                                  /* the first rows, which must be non-negative; the cones follow */
    int small;                                   /* the first cones, which have one form and one local each */
    bool lumped; /* whether the last cone spans many rows of the table, so that its Gram matrix is worth keeping */
    double total, degree; /* degree: the weights of all rows and cones */
    double *table, *cost;
    Row *row;
    Local *local;
    Cone *cone;

    double *x, *s, *z, y; /* the iterate; y is the multiplier of the total */
    double error;         /* how far it may be from the optimum, in units of the cost */
    int steps, stalls;    /* stalls: how many of the last steps were very short */

    /* The Nesterov–Todd scaling W, with W·z = W⁻¹·s = `middle`. A linear row's `axis` is W⁻¹ itself. */
    double *axis, *shrink, *middle;
    /* The factored normal equations. */
    double *factor, *gram, *stack, *total_part, *sum_rows, *pivots, sum_pivots[MOST_SUMS], ridge;
    double (*scaled)[TERMS];  /* by row: its coefficients times W⁻¹ */
    double (*tied)[TERMS];    /* by local: how it follows the form and the scalars */
    double (*by_form)[TERMS]; /* by form: its products with itself and the scalars */
    /* Scratch. */
    double *forms, *primal_miss, *dual_miss, *dx, *ds, *dz, *ds_scaled, *dz_scaled, *aim, *work, *right, *change;
    double *best_x, *best_z;
} Program;

static inline int width_of(const Program *p) { return p->assets + SCALARS; }
static inline int unknowns_of(const Program *p) { return p->assets + SCALARS + p->locals; }

/* dense.c: matrices are stored row by row. */
double dot(const double *a, const double *b, int size);
void add_multiple(double *to, double factor, const double *from, int size);
void times_vector(const double *matrix, int rows, int columns, const double *vector, double *out);
void add_combination(const double *matrix, int rows, int columns, const double *factors, double *to);
void add_outer_products(const double *matrix, int rows, int columns, double *symmetric);
bool cholesky(double *symmetric, int side);
void substitute(const double *factor, int side, bool backward, double *vector);

/* cones.c */
bool set_scaling(Program *p);
void unscale(const Program *p, const double *from, double *to);
void set_aim(Program *p, double centre, double curvature);
double longest_step(const Program *p, const double *scaled);
void start_inside(Program *p, double each);

/* normal.c */
void apply_rows(const Program *p, const double *x, double *rows);
void apply_transpose(const Program *p, const double *rows, double *x);
void keep_gram(Program *p);
bool factor_normal(Program *p);
double solve_normal(const Program *p, double *x, double total_miss);

/* interior.c */
void lay_out_program(Program *p, Arena *arena, int assets, int table_rows, int locals, int rows);
double dual_error(const Program *p, const double *miss);
void begin(Program *p, double each);
bool improve(Program *p, double tolerance, double limit_weight);

#endif
