/* The normal equations GᵀW⁻²G·dx = right. The locals are eliminated, which leaves the weights and the scalars. */
#include "program.h"

static inline const double *table_row(const Program *p, int form) {
    return p->table + (size_t)(form - p->assets) * p->assets;
}

/* rows = G·x */
void apply_rows(const Program *p, const double *x, double *rows) {
    const double *scalars = x + p->assets, *locals = x + width_of(p);
    COPY(p->forms, x, p->assets);
    times_vector(p->table, p->table_rows, p->assets, x, p->forms + p->assets);
    EACH(i, p->rows) {
        const Row *row = p->row + i;
        double even = row->on[FORM] * p->forms[row->form], odd = row->on[LOCAL] * locals[row->local];
        for (int k = 0; k < SCALARS; k += 2) {
            even += row->on[k] * scalars[k];
            odd += row->on[k + 1] * scalars[k + 1];
        }
        rows[i] = even + odd;
    }
    EACH(l, p->locals)
        if (p->local[l].sum >= 0) rows[p->local[l].sum] += p->local[l].factor * locals[l];
}

/* weights = the combination of the forms that p->forms holds */
static void gather_forms(const Program *p, double *weights) {
    COPY(weights, p->forms, p->assets);
    add_combination(p->table, p->table_rows, p->assets, p->forms + p->assets, weights);
}

/* The part of Gᵀ·values that `count` rows from `first` give, without the sums' terms. */
static void transpose_part(const Program *p, int first, int count, const double *values, double *x, double *locals) {
    double scalars[SCALARS] = {0};
    CLEAR(p->forms, p->assets + p->table_rows);
    EACH(i, count) {
        const Row *row = p->row + first + i;
        EACH(k, SCALARS) scalars[k] += row->on[k] * values[i];
        p->forms[row->form] += row->on[FORM] * values[i];
        if (row->local) locals[row->local] += row->on[LOCAL] * values[i];
    }
    gather_forms(p, x);
    COPY(x + p->assets, scalars, SCALARS);
}

/* x = Gᵀ·rows */
void apply_transpose(const Program *p, const double *rows, double *x) {
    double *locals = x + width_of(p);
    EACH(l, p->locals) locals[l] = p->local[l].sum < 0 ? 0 : p->local[l].factor * rows[p->local[l].sum];
    transpose_part(p, 0, p->rows, rows, x, locals);
}

/* Collect the outer product of a row without a local: by form, and among the scalars in `corner`. */
static inline void collect(Program *p, const double *on, int form, double weight, double corner[SCALARS][SCALARS]) {
    EACH(k, TERMS) p->by_form[form][k] += weight * on[FORM] * on[k];
    EACH(j, SCALARS)
        for (int k = j & ~1; k < SCALARS; k++) corner[j][k] += weight * on[j] * on[k];
}

/* Collect −weight·GᵀJG of a cone, where J = diag(1, −1, …, −1). */
static void collect_cone(Program *p, Cone cone, double weight, double corner[SCALARS][SCALARS]) {
    EACH(i, cone.size) collect(p, p->row[cone.first + i].on, p->row[cone.first + i].form, i ? weight : -weight, corner);
}

/* Add what was collected to `matrix`, with the outer products of the `stacked` rows already in p->stack. */
static void add_collected(Program *p, double corner[SCALARS][SCALARS], int stacked, double *matrix) {
    int assets = p->assets, width = width_of(p);
    EACH(j, assets) {
        matrix[(size_t)j * width + j] += p->by_form[j][FORM];
        EACH(k, SCALARS) matrix[(size_t)j * width + assets + k] += p->by_form[j][k];
    }
    for (int form = assets; form < assets + p->table_rows; form++) {
        if (!(p->by_form[form][FORM] > 0)) continue;
        if (stacked == STACKED) {
            add_outer_products(p->stack, stacked, width, matrix);
            stacked = 0;
        }
        double root = sqrt(p->by_form[form][FORM]), per_root = 1 / root, *row = p->stack + (size_t)stacked++ * width;
        const double *from = table_row(p, form);
        EACH(j, assets) row[j] = root * from[j];
        EACH(k, SCALARS) row[assets + k] = p->by_form[form][k] * per_root;
        EACH(j, SCALARS)
            for (int k = j & ~1; k < SCALARS; k++) corner[j][k] -= row[assets + j] * row[assets + k];
    }
    add_outer_products(p->stack, stacked, width, matrix);
    EACH(j, SCALARS)
        for (int k = j; k < SCALARS; k++) matrix[(size_t)(assets + j) * width + assets + k] += corner[j][k];
}

/* The lumped cone's W⁻² is a multiple of −J plus a term of rank one, so its costly part is the same in every step. */
void keep_gram(Program *p) {
    double corner[SCALARS][SCALARS] = {{0}};
    CLEAR(p->by_form, p->assets + p->table_rows);
    CLEAR(p->gram, (size_t)width_of(p) * width_of(p));
    collect_cone(p, p->cone[p->cones - 1], 1, corner);
    add_collected(p, corner, 0, p->gram);
}

/* Scale the linear rows and the small cones by W⁻¹, and take out of each what its local can make up for.
 * Done on the rows and not on their products, this loses no digits when one row of a local dwarfs the others. */
static void eliminate_locals(Program *p, double corner[SCALARS][SCALARS]) {
    int end = p->small < p->cones ? p->cone[p->small].first : p->rows;
    for (int i = p->sums; i < p->linear; i++)
        EACH(k, TERMS) p->scaled[i][k] = p->axis[i] * p->row[i].on[k];
    EACH(c, p->small) {
        const Row *row = p->row + p->cone[c].first;
        const double *axis = p->axis + p->cone[c].first;
        double (*to)[TERMS] = p->scaled + p->cone[c].first, shrink = p->shrink[c], ease = 1 / (1 + axis[0]);
        EACH(k, TERMS) {
            double along = axis[1] * row[1].on[k] + axis[2] * row[2].on[k], turn = along * ease - row[0].on[k];
            to[0][k] = shrink * (axis[0] * row[0].on[k] - along);
            to[1][k] = shrink * (row[1].on[k] + turn * axis[1]);
            to[2][k] = shrink * (row[2].on[k] + turn * axis[2]);
        }
    }
    CLEAR(p->tied, p->locals);
    for (int i = p->sums; i < end; i++) {
        double own = p->scaled[i][LOCAL];
        if (p->row[i].local)
            EACH(k, TERMS) p->tied[p->row[i].local][k] += own * p->scaled[i][k];
    }
    EACH(l, p->locals) {
        p->pivots[l] = l ? 1 / p->tied[l][LOCAL] : 0;
        EACH(k, TERMS) p->tied[l][k] *= p->pivots[l];
    }
    for (int i = p->sums; i < end; i++) {
        double left[TERMS];
        EACH(k, TERMS) left[k] = p->scaled[i][k] - p->scaled[i][LOCAL] * p->tied[p->row[i].local][k];
        collect(p, left, p->row[i].form, 1, corner);
    }
}

/* A sum's row once its locals follow the other unknowns. Returns the square root of its weight. */
static double eliminate_sum(Program *p, int sum, double *out) {
    double *scalars = out + p->assets, softness = 1 / square(p->axis[sum]);
    CLEAR(p->forms, p->assets + p->table_rows);
    p->forms[p->row[sum].form] = p->row[sum].on[FORM];
    COPY(scalars, p->row[sum].on, SCALARS);
    EACH(l, p->locals)
        if (p->local[l].sum == sum) {
            double factor = p->local[l].factor;
            EACH(k, SCALARS) scalars[k] -= factor * p->tied[l][k];
            p->forms[p->local[l].form] -= factor * p->tied[l][FORM];
            softness += factor * factor * p->pivots[l];
        }
    gather_forms(p, out);
    p->sum_pivots[sum] = 1 / softness;
    return sqrt(1 / softness);
}

static void assemble(Program *p) {
    int width = width_of(p), stacked = 0;
    double corner[SCALARS][SCALARS] = {{0}}, gram_weight = p->lumped ? square(p->shrink[p->cones - 1]) : 0;
    CLEAR(p->by_form, p->assets + p->table_rows);
    eliminate_locals(p, corner);
    EACH(sum, p->sums) {
        double *row = p->sum_rows + sum * width, root = eliminate_sum(p, sum, row);
        EACH(j, width) p->stack[stacked * width + j] = root * row[j];
        stacked++;
    }
    for (int c = p->small; c < p->cones; c++) {
        Cone cone = p->cone[c];
        EACH(i, cone.size) p->work[i] = sqrt(2) * p->shrink[c] * (i ? -1 : 1) * p->axis[cone.first + i];
        transpose_part(p, cone.first, cone.size, p->work, p->stack + stacked++ * width, NULL);
        if (!p->lumped || c < p->cones - 1) collect_cone(p, cone, square(p->shrink[c]), corner);
    }
    EACH(i, width) {
        double *row = p->factor + (size_t)i * width;
        if (p->lumped)
            for (int j = i; j < width; j++) row[j] = gram_weight * p->gram[(size_t)i * width + j];
        else CLEAR(row + i, width - i);
    }
    add_collected(p, corner, stacked, p->factor);
}

/* The total's outer product is added too, which changes no step but keeps the matrix away from singular. */
bool factor_normal(Program *p) {
    int assets = p->assets, width = width_of(p);
    for (double lift = 1e-15; lift < 1e-7; lift *= 100) {
        assemble(p);
        p->ridge = INFINITY;
        EACH(j, assets) p->ridge = lesser(p->ridge, p->factor[(size_t)j * width + j]);
        EACH(i, width) {
            double *row = p->factor + (size_t)i * width;
            for (int j = i; j < assets; j++) row[j] += p->ridge;
            row[i] = row[i] ? row[i] * (1 + lift) : 1; /* a scalar that the program does not use stays put */
        }
        if (!cholesky(p->factor, width)) continue;
        EACH(j, width) p->total_part[j] = j < assets;
        substitute(p->factor, width, false, p->total_part);
        return true;
    }
    return false;
}

/* Turn the right side `x` into the step, whose weights add up to `total_miss`. Returns the step of y. */
double solve_normal(const Program *p, double *x, double total_miss) {
    int assets = p->assets, width = width_of(p);
    double *scalars = x + assets, *locals = x + width, pressure[1 + MOST_SUMS] = {0},
           *on_sum = pressure + 1; /* from sum −1 */
    EACH(j, assets) p->forms[j] = x[j] + p->ridge * total_miss;
    CLEAR(p->forms + assets, p->table_rows);
    EACH(l, p->locals) {
        EACH(k, SCALARS) scalars[k] -= p->tied[l][k] * locals[l];
        p->forms[p->local[l].form] -= p->tied[l][FORM] * locals[l];
        on_sum[p->local[l].sum] += p->local[l].factor * p->pivots[l] * locals[l];
    }
    gather_forms(p, x);
    EACH(sum, p->sums) add_multiple(x, -on_sum[sum] * p->sum_pivots[sum], p->sum_rows + sum * width, width);

    substitute(p->factor, width, false, x);
    double dy = (total_miss - dot(p->total_part, x, width)) / dot(p->total_part, p->total_part, width);
    add_multiple(x, dy, p->total_part, width);
    substitute(p->factor, width, true, x);

    EACH(sum, p->sums) on_sum[sum] = (on_sum[sum] + dot(p->sum_rows + sum * width, x, width)) * p->sum_pivots[sum];
    COPY(p->forms, x, assets);
    times_vector(p->table, p->table_rows, assets, x, p->forms + assets);
    EACH(l, p->locals) {
        double followed = p->tied[l][FORM] * p->forms[p->local[l].form];
        EACH(k, SCALARS) followed += p->tied[l][k] * scalars[k];
        locals[l] = (locals[l] - p->local[l].factor * on_sum[p->local[l].sum]) * p->pivots[l] - followed;
    }
    return dy;
}
