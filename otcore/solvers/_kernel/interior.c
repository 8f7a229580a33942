/* A primal-dual interior-point method: Mehrotra's predictor and corrector, from a start that need not be feasible. */
#include "program.h"

enum { MOST_STEPS = 80, PATIENCE = 12 /* steps without a new least error */, MOST_STALLS = 4 };

void lay_out_program(Program *p, Arena *arena, int assets, int table_rows, int locals, int rows) {
    size_t width = assets + SCALARS;
    double **by_row[] = {&p->s,  &p->z,         &p->axis,      &p->middle, &p->shrink, &p->primal_miss, &p->ds,
                         &p->dz, &p->ds_scaled, &p->dz_scaled, &p->aim,    &p->work,   &p->best_z};
    double **by_unknown[] = {&p->x, &p->cost, &p->dual_miss, &p->dx, &p->right, &p->change, &p->best_x};
    EACH(k, LENGTH(by_row)) TAKE(arena, *by_row[k], rows);
    EACH(k, LENGTH(by_unknown)) TAKE(arena, *by_unknown[k], width + locals);
    TAKE(arena, p->row, rows);
    TAKE(arena, p->scaled, rows);
    TAKE(arena, p->cone, rows / 3 + 2);
    TAKE(arena, p->local, locals);
    TAKE(arena, p->tied, locals);
    TAKE(arena, p->pivots, locals);
    TAKE(arena, p->forms, assets + table_rows);
    TAKE(arena, p->by_form, assets + table_rows);
    TAKE(arena, p->total_part, width);
    TAKE(arena, p->sum_rows, MOST_SUMS * width);
    TAKE(arena, p->stack, STACKED * width);
    TAKE(arena, p->factor, width * width);
    TAKE(arena, p->gram, width * width);
    TAKE(arena, p->table, (size_t)table_rows * assets);
}

/* Start near x, with the gap `each` for each unit of weight. */
void begin(Program *p, double each) {
    apply_rows(p, p->x, p->primal_miss);
    EACH(i, p->rows) p->s[i] = p->primal_miss[i] += p->row[i].constant;
    start_inside(p, each);
    EACH(i, p->rows) p->primal_miss[i] -= p->s[i];
    apply_transpose(p, p->z, p->dual_miss);
    EACH(j, unknowns_of(p)) p->dual_miss[j] = p->cost[j] - p->dual_miss[j];
    p->degree = p->linear;
    EACH(c, p->cones) p->degree += p->cone[c].weight;
    EACH(j, p->assets) p->y += p->dual_miss[j] / p->assets;
    EACH(j, p->assets) p->dual_miss[j] -= p->y;
}

static double total_miss(const Program *p) {
    double miss = p->total;
    EACH(j, p->assets) miss -= p->x[j];
    return miss;
}

/* What a residual of the dual equations may cost the lower bound. */
double dual_error(const Program *p, const double *miss) {
    double largest = 0, sum = 0;
    EACH(j, p->assets + BETA + 1) largest = greater(largest, fabs(miss[j]));
    EACH(j, unknowns_of(p)) sum += fabs(miss[j] * p->x[j]);
    return largest + sum;
}

/* The gap, plus what the residuals may add to it. Missing a limit by one unit counts as `limit_weight`. */
static double error_of(const Program *p, double limit_weight) {
    double error = dot(p->s, p->z, p->rows) + dual_error(p, p->dual_miss), missed = fabs(total_miss(p));
    EACH(i, p->rows) error += fabs(p->z[i] * p->primal_miss[i]);
    EACH(i, p->limits) missed = greater(missed, -p->s[i] - p->primal_miss[i]);
    return error + missed * limit_weight;
}

/* The Newton step whose scaled parts add up to p->aim. Returns the step of y. */
static double direction(Program *p) {
    unscale(p, p->primal_miss, p->work);
    EACH(i, p->rows) p->work[i] = p->aim[i] - p->work[i];
    unscale(p, p->work, p->work);
    apply_transpose(p, p->work, p->dx);
    add_multiple(p->dx, -1, p->dual_miss, unknowns_of(p));
    double dy = solve_normal(p, p->dx, total_miss(p));
    apply_rows(p, p->dx, p->ds);
    add_multiple(p->ds, 1, p->primal_miss, p->rows);
    unscale(p, p->ds, p->ds_scaled);
    EACH(i, p->rows) p->dz_scaled[i] = p->aim[i] - p->ds_scaled[i];
    return dy;
}

/* Find dz, and in p->change what it takes off the dual residual. Refine the step while rounding leaves too much. */
static double refined(Program *p, double dy, double allowed) {
    int unknowns = unknowns_of(p);
    unscale(p, p->dz_scaled, p->dz);
    for (int done = 0;; done++) {
        apply_transpose(p, p->dz, p->change);
        EACH(j, p->assets) p->change[j] += dy;
        EACH(j, unknowns) p->right[j] = p->change[j] - p->dual_miss[j];
        if (done == 3 || dual_error(p, p->right) <= allowed) return dy;
        double miss = total_miss(p);
        EACH(j, p->assets) miss -= p->dx[j];
        dy += solve_normal(p, p->right, miss);
        add_multiple(p->dx, 1, p->right, unknowns);
        apply_rows(p, p->right, p->work);
        add_multiple(p->ds, 1, p->work, p->rows);
        unscale(p, p->work, p->work);
        add_multiple(p->ds_scaled, 1, p->work, p->rows);
        add_multiple(p->dz_scaled, -1, p->work, p->rows);
        unscale(p, p->work, p->work);
        add_multiple(p->dz, -1, p->work, p->rows);
    }
}

/* False if the step cannot be taken, or the steps have jammed. */
static bool step(Program *p) {
    if (p->lumped && !p->steps) keep_gram(p);
    if (!set_scaling(p) || !factor_normal(p)) return false;
    double gap = dot(p->middle, p->middle, p->rows);
    EACH(i, p->rows) p->aim[i] = -p->middle[i];
    direction(p);
    double reach = lesser(1, lesser(longest_step(p, p->ds_scaled), longest_step(p, p->dz_scaled)));
    set_aim(p, square(1 - reach) * gap / p->degree, reach < 0.3 ? reach : 1);
    double dy = refined(p, direction(p), p->error / 100);

    double primal = longest_step(p, p->ds_scaled), dual = longest_step(p, p->dz_scaled);
    double part = 0.9 + 0.09 * lesser(1, lesser(primal, dual)); /* a short step stays further from the boundary */
    primal = lesser(1, part * primal);
    dual = lesser(1, part * dual);
    add_multiple(p->x, primal, p->dx, unknowns_of(p));
    add_multiple(p->s, primal, p->ds, p->rows);
    EACH(i, p->rows) p->primal_miss[i] *= 1 - primal;
    add_multiple(p->z, dual, p->dz, p->rows);
    add_multiple(p->dual_miss, -dual, p->change, unknowns_of(p));
    p->y += dual * dy;
    p->stalls = lesser(primal, dual) < 0.02 ? p->stalls + 1 : 0;
    return p->stalls < MOST_STALLS;
}

/* Step until the error is within `tolerance`.
 * If that fails, x, y and z are those of the least error, and the program cannot be improved further. */
bool improve(Program *p, double tolerance, double limit_weight) {
    double least = INFINITY, best_y = p->y;
    for (int idle = 0; idle < PATIENCE && p->steps < MOST_STEPS; idle++, p->steps++) {
        p->error = error_of(p, limit_weight);
        if (p->error <= tolerance) return true;
        if (p->error < least || !isfinite(least)) {
            least = p->error;
            best_y = p->y;
            idle = 0;
            COPY(p->best_x, p->x, unknowns_of(p));
            COPY(p->best_z, p->z, p->rows);
        }
        if (!isfinite(p->error) || !step(p)) break;
    }
    if (!isfinite(least)) return false;
    COPY(p->x, p->best_x, unknowns_of(p));
    COPY(p->z, p->best_z, p->rows);
    p->error = least;
    p->y = best_y;
    return false;
}
