/* Appending to a program, whose arrays have room for it. */
#ifndef OTCORE_ROWS_H
#define OTCORE_ROWS_H

#include "program.h"

/* A new row, with the multiplier to expect if it binds. */
static inline Row *new_row(Program *p, int form, int local, double multiplier) {
    p->z[p->rows] = multiplier;
    p->row[p->rows] = (Row){.form = form, .local = local};
    return p->row + p->rows++;
}

/* A new form of zeros, to be filled through `values`. */
static inline int new_form(Program *p, double **values) {
    *values = p->table + (size_t)p->table_rows * p->assets;
    CLEAR(*values, p->assets);
    return p->assets + p->table_rows++;
}

static inline double *values_of(Program *p, int form) { return p->table + (size_t)(form - p->assets) * p->assets; }

static inline int new_local(Program *p, int form, int sum, double factor, double cost, double start) {
    p->local[p->locals] = (Local){form, sum, sum < 0 ? 0 : factor};
    p->cost[unknowns_of(p)] = cost;
    p->x[unknowns_of(p)] = start;
    return p->locals++;
}

/* Open the cone a·b ≥ ‖body‖², with a/unit and b·unit of like size. The rows of twice the body must follow.
 * Its `weight` is a share of all rows', but at least that of two rows, at which a acts like a linear row. */
static inline void new_cone(Program *p, Row a, Row b, double unit, double multiplier, double weight, int body) {
    p->cone[p->cones++] = (Cone){p->rows, 2 + body, greater(2, weight * p->degree)};
    for (int sign = 1; sign >= -1; sign -= 2) {
        Row *row = new_row(p, a.form, a.local, multiplier * unit);
        EACH(k, TERMS) row->on[k] = a.on[k] / unit + sign * b.on[k] * unit;
        row->constant = a.constant / unit + sign * b.constant * unit;
    }
}

#endif
