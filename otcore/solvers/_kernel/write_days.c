/* The days' rows of _day_rows.py and _risks.py. Row 0 is the budget. */
#include "engine.h"
#include "rows.h"

/* A day's returns on the free assets as a new form. `pinned` gets the rest of its active return. */
static int day_form(Engine *e, int day, double *pinned) {
    Program *p = &e->program;
    const double *returns = e->problem->returns + (size_t)day * e->problem->assets;
    double *values = p->table + (size_t)p->table_rows * p->assets;
    EACH(k, p->assets) values[k] = returns[e->asset_of[k]];
    *pinned = e->outcome[day] - dot(values, p->x, p->assets);
    return p->assets + p->table_rows++;
}

/* uᵢ + φ + λ·pullᵢ, which must cover the day's loss */
static Row headroom(const Problem *q, int day, int form, int local) {
    return (Row){.on = {[LOCAL] = 1, [LEVEL] = 1, [PRICE] = pull_of(q, day)}, .form = form, .local = local};
}

/* Take `factor` times a piece of the tail loss off `row`, but for its part in the free weights. */
static void less_tail_piece(const Problem *q, int day, int piece, double pinned, double factor, Row *row) {
    double rate = rate_of(q, piece);
    row->constant += factor * rate * pinned;
    row->on[BETA] += factor * piece / q->tau;
    row->on[REACH] -= factor * rate * (q->slack ? rate / 4 : q->radius[day]);
}

/* A row of `factor` times ξ, moved by its radius to the side of `piece`. */
static void write_centred(Engine *e, int day, int piece, int form, int local, double pinned, double factor) {
    const Problem *q = e->problem;
    Row *row = new_row(&e->program, form, local, 0);
    row->on[FORM] = factor;
    row->on[BETA] = -factor;
    row->on[REACH] = (piece ? -factor : factor) * q->radius[day];
    row->constant = factor * (pinned - q->eta / 2);
}

/* The uᵢ at which the multipliers of a day's rows, each `margin` over its slack, add up to one. */
static double centred_local(const Engine *e, int day, double margin) {
    double rows[DAY_ROWS], least = -INFINITY, above = 1;
    day_rows(e, day, e->sketch.level, e->sketch.price, rows);
    EACH(k, DAY_ROWS)
        if (keeps(e, day, k)) least = greater(least, rows[k]);
    EACH(step, 2) {
        double sum = 0;
        EACH(k, DAY_ROWS)
            if (keeps(e, day, k)) sum += 1 / (above + (least - rows[k]) / margin);
        above *= sum;
    }
    return least + above * margin;
}

/* The linear rows of the days. Leaves each open day's local in row_of[day][0] for a variance's cones. */
void write_days(Engine *e, double each) {
    const Problem *q = e->problem;
    const Sketch *s = &e->sketch;
    Program *p = &e->program;
    Row *budget = p->row;
    double *lumped = values_of(p, budget->form), *pinned = e->scratch;
    budget->on[SPARE] = q->count / s->mass;
    budget->on[PRICE] = -q->slack / s->mass;
    if (q->count && !q->exact) {
        Row *row = new_row(p, 0, 0, greater(1 - q->count / s->mass, 0.1));
        row->on[SPARE] = 1;
        row->on[PRICE] = q->slack ? q->marginal : 0;
    }
    EACH(i, q->days) {
        double chance = q->frequency[i] / s->mass;
        if (is_lumped(e->kept[i])) {
            budget->on[LEVEL] += chance;
            budget->on[PRICE] += chance * pull_of(q, i);
            if (q->risk == VARIANCE) {
                budget->constant += chance * square(q->eta) / 4;
                p->x[p->assets + LUMP] += chance * (e->pieces[keeps(e, i, 1) * q->days + i] + square(q->eta) / 4);
                continue;
            }
            less_tail_piece(q, i, e->kept[i] / 2, e->outcome[i], chance, budget);
            const double *returns = q->returns + (size_t)i * q->assets, factor = chance * rate_of(q, e->kept[i] / 2);
            EACH(k, p->assets) lumped[k] += factor * returns[e->asset_of[k]];
        } else if (!is_open(e->kept[i])) {
            budget->on[PRICE] += chance * push_of(q, i);
        } else {
            int form = day_form(e, i, pinned + i),
                local = new_local(p, form, 0, -chance, 0, centred_local(e, i, each / chance));
            e->row_of[i][0] = local;
            EACH(piece, 2)
                if (q->risk == TAIL && keeps(e, i, piece)) {
                    e->row_of[i][piece] = p->rows;
                    Row *row = new_row(p, form, local, chance);
                    *row = headroom(q, i, form, local);
                    row->on[FORM] = rate_of(q, piece);
                    less_tail_piece(q, i, piece, pinned[i], 1, row);
                }
            if (!keeps(e, i, OUT)) continue;
            e->row_of[i][OUT] = p->rows;
            Row *row = new_row(p, form, local, chance);
            row->on[LOCAL] = 1;
            row->on[PRICE] = push_of(q, i);
        }
    }
    budget->constant -= dot(lumped, p->x, p->assets);
}

/* headroom·(1 − v) ≥ ξ² for each piece of each open day */
void write_day_cones(Engine *e) {
    const Problem *q = e->problem;
    Program *p = &e->program;
    EACH(i, q->days)
        if (is_open(e->kept[i])) {
            int local = e->row_of[i][0], form = p->local[local].form;
            Row room = headroom(q, i, form, local);
            room.constant = square(q->eta) / 4;
            EACH(piece, 2)
                if (keeps(e, i, piece)) {
                    e->row_of[i][piece] = p->rows;
                    new_cone(p, room, unmoved(q), e->sketch.steepness / 2, q->frequency[i] / e->sketch.mass, 0, 1);
                    write_centred(e, i, piece, form, local, e->scratch[i], 2);
                }
        }
}
