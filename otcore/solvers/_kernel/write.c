/* The cone program of _program.py on the working sets, with a start at the sketch. */
#include <stdlib.h>

#include "engine.h"
#include "rows.h"

/* Σ|α − origin| has a local for each free asset that can end on either side of its origin. */
static void write_distance(Engine *e, int d, double each, double typical) {
    const Problem *q = e->problem;
    Program *p = &e->program;
    const double *origin = q->origins + d * q->assets, *fees = q->fees + d * q->assets;
    Row none = {0}, *sum = e->sum_of[d] < 0 ? &none : p->row + e->sum_of[d];
    sum->constant = q->distance_caps[d];
    EACH(j, q->assets)
        if (!e->free[j]) sum->constant -= fabs(e->answer->weights[j] - origin[j]);
    EACH(k, p->assets) {
        int j = e->asset_of[k], side = (origin[j] <= q->lower[j]) - (origin[j] >= q->upper[j]);
        if (side) {
            p->cost[k] += side * fees[j];
            sum->constant += side * origin[j];
            if (sum != &none) values_of(p, sum->form)[k] = -side;
        } else if (sum != &none || fees[j]) {
            double price = fees[j] + (sum == &none ? 0 : greater(e->answer->distance_prices[d], typical));
            int local = new_local(p, k, e->sum_of[d], -1, fees[j], fabs(p->x[k] - origin[j]) + 1.5 * each / price);
            for (int sign = 1; sign >= -1; sign -= 2) {
                Row *row = new_row(p, k, local, price);
                row->on[LOCAL] = 1;
                row->on[FORM] = sign;
                row->constant = -sign * origin[j];
            }
        }
    }
}

static void write_limits(Engine *e, double each) {
    const Problem *q = e->problem;
    const Answer *a = e->answer;
    Program *p = &e->program;
    double *values, typical = sqrt(each * e->sketch.scale * p->assets);
    p->total = q->total;
    EACH(j, q->assets)
        if (!e->free[j]) p->total -= a->weights[j];
    EACH(d, q->distances) {
        e->sum_of[d] = isfinite(q->distance_caps[d]) ? p->rows : -1;
        if (e->sum_of[d] >= 0)
            new_row(p, new_form(p, &values), 0, greater(a->distance_prices[d], typical))->on[FORM] = 1;
    }
    p->sums = p->rows;
    e->group_row = p->rows;
    EACH(g, q->groups) {
        Row *row = new_row(p, new_form(p, &values), 0, greater(a->group_prices[g], typical));
        const double *members = q->group_rows + (size_t)g * q->assets;
        EACH(k, p->assets) values[k] = members[e->asset_of[k]];
        row->on[FORM] = -1;
        row->constant = q->group_caps[g] - dot(members, a->weights, q->assets) + dot(values, p->x, p->assets);
    }
    EACH(k, p->assets) {
        int j = e->asset_of[k];
        double price = greater(e->merit[j] < INFINITY ? e->merit[j] : 0, typical);
        Row *row = new_row(p, k, 0, price);
        row->on[FORM] = 1;
        row->constant = -q->lower[j];
        if (!isfinite(q->upper[j])) continue;
        row = new_row(p, k, 0, price);
        row->on[FORM] = -1;
        row->constant = q->upper[j];
    }
    EACH(d, q->distances) write_distance(e, d, each, typical);
    p->limits = p->rows;
}

/* ‖σ∘(α − b)‖² ≤ λ·v where a budget moves the returns, else ≤ v². The pinned assets share the last row. */
static void write_norm(Engine *e) {
    const Problem *q = e->problem;
    const Sketch *s = &e->sketch;
    Program *p = &e->program;
    Row reach = {.on = {[REACH] = 1}}, price = {.on = {[PRICE] = 1}};
    double cost = q->risk == DEVIATION ? penalty_of(q) : s->steepness * s->radius;
    e->norm_row = p->rows;
    if (s->price) new_cone(p, reach, price, s->norm / s->price, square(s->steepness) / 4, NORM_WEIGHT, p->assets + 1);
    else new_cone(p, reach, reach, 1, cost / 2, NORM_WEIGHT, p->assets + 1);
    EACH(k, p->assets) {
        Row *row = new_row(p, k, 0, 0);
        row->on[FORM] = 2 * q->move_scale[e->asset_of[k]];
        row->constant = -row->on[FORM] * q->benchmark[e->asset_of[k]];
    }
    double pinned = 0;
    EACH(j, q->assets)
        if (!e->free[j]) pinned += square(q->move_scale[j] * e->active[j]);
    new_row(p, 0, 0, 0)->constant = 2 * sqrt(pinned);
}

static void lay_out_round(Engine *e, Arena *arena) {
    const Problem *q = e->problem;
    int assets = e->program.assets, shared = q->distances + q->groups + lump_size(e);
    int rows = 8 + shared + (3 + 2 * q->distances) * assets + 7 * e->open_days;
    lay_out_program(&e->program, arena, assets, 1 + shared + e->open_days, 1 + e->open_days + q->distances * assets,
                    rows);
    lay_out_lump(e, arena);
}

/* Make room for the program on the working sets. False if there is none. */
bool prepare_program(Engine *e) {
    const Problem *q = e->problem;
    Program *p = &e->program;
    *p = (Program){0};
    e->open_days = e->lump.days = 0;
    EACH(j, q->assets)
        if (e->free[j]) e->asset_of[p->assets++] = j;
    EACH(i, q->days) {
        e->open_days += is_open(e->kept[i]);
        e->lump.days += q->risk != TAIL && is_lumped(e->kept[i]);
    }
    Arena needed = {0};
    lay_out_round(e, &needed);
    if (needed.used > e->capacity) {
        free(e->arena.block);
        e->arena.block = malloc(e->capacity = needed.used);
    }
    e->arena.used = 0;
    lay_out_round(e, &e->arena);
    return p->assets && e->arena.block && (!e->lump.days || gather_lump(e));
}

/* Write the program, and start it `gap` from the optimum. */
void write_program(Engine *e, double gap) {
    const Problem *q = e->problem;
    const Sketch *s = &e->sketch;
    Program *p = &e->program;
    p->rows = p->table_rows = p->locals = p->cones = 0;
    double *scalars = p->x + p->assets, *cost = p->cost + p->assets, *values;
    p->degree = 2 * e->open_days + (1 + 2 * q->distances) * p->assets + q->groups + 3;
    double each = gap / p->degree;
    CLEAR(p->cost, width_of(p));
    CLEAR(scalars, SCALARS);
    EACH(k, p->assets) p->x[k] = e->answer->weights[e->asset_of[k]];
    new_local(p, 0, -1, 0, 0, 0);
    scalars[BETA] = s->beta;
    if (q->slack || q->has_radius) scalars[REACH] = s->price ? square(s->norm) / s->price : s->norm;
    if (q->risk == DEVIATION) {
        cost[LUMP] = 1;
        cost[REACH] = penalty_of(q);
    } else {
        cost[BETA] = beta_cost(q);
        cost[LEVEL] = 1;
        cost[SPARE] = q->count > 0;
        scalars[PRICE] = s->price;
        scalars[LEVEL] = s->level;
        scalars[SPARE] = q->count ? s->value - s->level : 0;
        new_row(p, new_form(p, &values), 0, 1)->on[FORM] = 1;
    }
    write_limits(e, each);
    if (q->risk != DEVIATION) write_days(e, each);
    p->linear = p->rows;
    if (q->risk == VARIANCE) write_day_cones(e);
    p->small = p->cones;
    e->norm_row = -1;
    if (q->slack || q->has_radius) write_norm(e);
    if (e->lump.days) write_lump(e);
    begin(p, each);
}
