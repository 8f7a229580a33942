/* The answer that a program's iterate gives: its point, and from its multipliers the adversary's reply. */
#include "engine.h"

static const double TINY = 1e-200; /* keeps ratios of multipliers defined */

/* The multipliers of a and of b in the cone a·b ≥ ‖body‖² of a squared loss. */
static double multiplier_of_a(const Engine *e, int row) {
    return greater((e->program.z[row] + e->program.z[row + 1]) / (e->sketch.steepness / 2), TINY);
}

static double multiplier_of_b(const Engine *e, int row) {
    return (e->program.z[row] - e->program.z[row + 1]) * (e->sketch.steepness / 2);
}

static void read_days(Engine *e) {
    const Problem *q = e->problem;
    const double *z = e->program.z, *lumped = e->lump.days ? lump_multipliers(e) : NULL;
    Answer *a = e->answer;
    double lump = 1;
    a->mean_square = 0;
    if (q->risk == VARIANCE && e->lump.days) {
        lump = multiplier_of_a(e, e->lump.row);
        a->mean_square = 4 * multiplier_of_b(e, e->lump.row);
    }
    EACH(i, q->days) {
        double inside[2] = {TINY, 0}, outside = 0;
        EACH(piece, 2) {
            double *slope = a->slopes + piece * q->days + i;
            int row = e->row_of[i][piece];
            *slope = q->risk == TAIL ? -rate_of(q, piece) : -q->eta;
            if (!keeps(e, i, piece)) continue;
            if (is_lumped(e->kept[i])) {
                inside[piece] = 1;
                if (q->risk != TAIL) *slope = -2 * *lumped++ / (lump * sqrt(q->frequency[i] / e->sketch.mass));
                if (q->risk == DEVIATION) *slope -= q->eta;
            } else if (q->risk == TAIL) {
                inside[piece] = greater(z[row], TINY);
            } else {
                inside[piece] = multiplier_of_a(e, row);
                *slope = -2 * z[row + 2] / inside[piece];
                a->mean_square += 4 * multiplier_of_b(e, row);
            }
        }
        if (keeps(e, i, OUT) && is_open(e->kept[i])) outside = z[e->row_of[i][OUT]];
        double both = inside[0] + inside[1];
        a->shares[i] = e->kept[i] & PIECES ? both / (both + outside) : 0;
        EACH(piece, 2) a->split[piece * q->days + i] = inside[piece] / both;
    }
}

void read_program(Engine *e) {
    const Problem *q = e->problem;
    const Program *p = &e->program;
    Answer *a = e->answer;
    CLEAR(a->lean, q->assets);
    if (e->norm_row >= 0) {
        int last = e->norm_row + 2 + p->assets;
        double pinned = p->row[last].constant ? -4 * p->z[last] / p->row[last].constant : 0;
        EACH(j, q->assets) a->lean[j] = pinned * q->move_scale[j] * e->active[j];
        EACH(k, p->assets) a->lean[e->asset_of[k]] = -2 * p->z[e->norm_row + 2 + k];
    }
    EACH(k, p->assets) a->weights[e->asset_of[k]] = p->x[k];
    a->beta = p->x[p->assets + BETA];
    a->level = p->x[p->assets + LEVEL];
    a->price = q->slack ? greater(p->x[p->assets + PRICE], 1e-12 * e->sketch.price) : 0;
    a->total_price = p->y;
    COPY(a->group_prices, p->z + e->group_row, q->groups);
    EACH(d, q->distances) a->distance_prices[d] = e->sum_of[d] < 0 ? 0 : p->z[e->sum_of[d]];
    read_days(e);
}
