/* One cone for the mean square of all lumped days, or for their standard deviation.
 *
 * Its body is A·(weights, β, v, 1), with a row of A for each day. Where days outnumber the columns, the Cholesky
 * factor R of AᵀA has the same norm in fewer rows, and takes A's place.
 */
#include "engine.h"
#include "rows.h"

enum { OF_BETA, OF_REACH, OF_ONE, EXTRA }; /* A's columns after the weights' */

static int columns_of(const Engine *e) { return e->program.assets + EXTRA; }

/* The rows of the cone's body. */
int lump_size(const Engine *e) { return e->lump.days > 1.5 * columns_of(e) + 16 ? columns_of(e) : e->lump.days; }

void lay_out_lump(Engine *e, Arena *arena) {
    size_t columns = columns_of(e), squares = lump_size(e) < e->lump.days ? columns * columns : 0;
    TAKE(arena, e->lump.table, e->lump.days * columns);
    TAKE(arena, e->lump.root, squares);
    TAKE(arena, e->lump.mean, columns);
    TAKE(arena, e->lump.multipliers, columns);
    TAKE(arena, e->lump.by_day, e->lump.days);
}

/* Fill A, whose rows are 2·√chance·ξ, and R. False if AᵀA cannot be factored. */
bool gather_lump(Engine *e) {
    const Problem *q = e->problem;
    const Lump *lump = &e->lump;
    int assets = e->program.assets, columns = columns_of(e);
    double *row = lump->table, *weights = lump->multipliers;
    EACH(k, assets) weights[k] = e->answer->weights[e->asset_of[k]];
    CLEAR(lump->mean, columns);
    EACH(i, q->days) {
        if (!is_lumped(e->kept[i])) continue;
        const double *returns = q->returns + (size_t)i * q->assets;
        double factor = 2 * sqrt(q->frequency[i] / e->sketch.mass);
        EACH(k, assets) row[k] = factor * returns[e->asset_of[k]];
        row[assets + OF_BETA] = -factor;
        row[assets + OF_REACH] = (keeps(e, i, 1) ? -factor : factor) * q->radius[i];
        row[assets + OF_ONE] =
            factor * (e->outcome[i] - (q->risk == VARIANCE) * q->eta / 2) - dot(row, weights, assets);
        if (q->risk == DEVIATION) add_multiple(lump->mean, factor / 4, row, assets);
        row += columns;
    }
    if (lump_size(e) == lump->days) return true;
    for (double lift = 1e-14; lift < 1e-9; lift *= 100) {
        CLEAR(lump->root, (size_t)columns * columns);
        add_outer_products(lump->table, lump->days, columns, lump->root);
        EACH(k, columns) lump->root[(size_t)k * columns + k] += lift * lump->root[(size_t)k * columns + k] + 1e-200;
        if (cholesky(lump->root, columns)) return true;
    }
    return false;
}

void write_lump(Engine *e) {
    const Problem *q = e->problem;
    Program *p = &e->program;
    int assets = p->assets, size = lump_size(e);
    const double *body = size < e->lump.days ? e->lump.root : e->lump.table;
    double *scalars = p->x + assets, *values;
    Row head = {.on = {[LUMP] = 1}};
    e->lump.row = p->rows;
    p->lumped = true;
    if (q->risk == DEVIATION) {
        new_cone(p, head, head, 1, 0.5, LUMP_WEIGHT, size);
        add_multiple(p->cost, -q->eta, e->lump.mean, assets);
        scalars[LUMP] = e->sketch.spread;
    } else {
        new_cone(p, head, unmoved(q), e->sketch.steepness / 2, 1, LUMP_WEIGHT, size);
        p->row[0].on[LUMP] = -1;
    }
    for (const double *end = body + (size_t)size * columns_of(e); body < end; body += columns_of(e)) {
        Row *row = new_row(p, new_form(p, &values), 0, 0);
        COPY(values, body, assets);
        row->on[FORM] = 1;
        row->on[BETA] = body[assets + OF_BETA];
        row->on[REACH] = body[assets + OF_REACH];
        row->constant = body[assets + OF_ONE];
    }
}

/* The multiplier of each lumped day's row of A, in their order. */
const double *lump_multipliers(Engine *e) {
    const Lump *lump = &e->lump;
    const double *z = e->program.z + lump->row + 2;
    if (lump_size(e) == lump->days) return z;
    COPY(lump->multipliers, z, columns_of(e));
    substitute(lump->root, columns_of(e), true, lump->multipliers);
    times_vector(lump->table, lump->days, columns_of(e), lump->multipliers, lump->by_day);
    return lump->by_day;
}
