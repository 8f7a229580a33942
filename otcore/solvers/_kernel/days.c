/* The working set of days. Leaving out one of a day's rows relaxes the program. */
#include "engine.h"

/* The lead of the first piece over the second, below which the allowed days hold the tail's mass and `sign` margins. */
static double tail_edge(Engine *e, int sign) {
    const Problem *q = e->problem;
    double mass = q->tau * dot(e->allowed, q->frequency, q->days);
    int size = 0;
    EACH(i, q->days) {
        e->pairs[size] = (Pair){e->pieces[i] - e->pieces[q->days + i], e->allowed[i] * q->frequency[i]};
        size += e->allowed[i] > 0;
    }
    return size ? quantile(e->pairs, size, mass + sign * greater(TAIL_MARGIN * mass, 1.5 * q->mass / q->days)) : 0;
}

/* Keep the rows of a choice that the adversary can afford, so that the relaxed program stays bounded.
 * A tail must also be able to hold the probability τ, neither more nor less. */
static void keep_allowed_days(Engine *e) {
    const Problem *q = e->problem;
    const double *first = e->pieces, *second = first + q->days;
    double low = q->risk == TAIL ? tail_edge(e, -1) : 0, high = q->risk == TAIL ? tail_edge(e, 1) : 0;
    EACH(i, q->days) {
        if (e->allowed[i] < 1) e->kept[i] |= 1 << OUT;
        if (!e->allowed[i]) continue;
        if (pieces_of(q) == 1 || first[i] - second[i] >= low) e->kept[i] |= 1;
        if (pieces_of(q) == 2 && first[i] - second[i] <= high) e->kept[i] |= 2;
    }
}

/* Put in e->scratch how far below the largest kept row each row lies at the pieces; negative if it is violated.
 * Returns what the violated rows add to the value. */
double measure_days(Engine *e, double level, double price, int *violated) {
    const Problem *q = e->problem;
    double added = 0;
    *violated = 0;
    EACH(i, q->days) {
        double rows[DAY_ROWS], held = -INFINITY, largest = -INFINITY;
        day_rows(e, i, level, price, rows);
        EACH(k, DAY_ROWS) {
            largest = greater(largest, rows[k]);
            held = keeps(e, i, k) ? greater(held, rows[k]) : held;
        }
        EACH(k, DAY_ROWS) e->scratch[DAY_ROWS * i + k] = held - rows[k];
        added += q->frequency[i] * (largest - held);
        *violated += largest > held;
    }
    return added / e->sketch.mass;
}

/* Keep the `count` rows, of those left out, that measure_days found nearest to binding. */
void keep_doubtful_days(Engine *e, int count) {
    int size = 0, days = e->problem->days;
    EACH(i, days)
        EACH(k, DAY_ROWS) {
            e->pairs[size] = (Pair){e->scratch[DAY_ROWS * i + k], 1};
            size += !keeps(e, i, k) && e->pairs[size].value < INFINITY;
        }
    if (!size) return;
    double edge = quantile(e->pairs, size, count);
    EACH(i, days)
        EACH(k, DAY_ROWS) e->kept[i] |= (e->scratch[DAY_ROWS * i + k] <= edge) << k;
}

/* Also keep the rows that bind at the sketch, and a number of doubtful ones that grows with `caution`. */
void choose_days(Engine *e, double caution) {
    const Problem *q = e->problem;
    if (q->risk == DEVIATION) {
        memset(e->kept, 1, q->days);
        return;
    }
    int inside = 0, violated;
    COPY(e->earlier, e->kept, q->days);
    CLEAR(e->kept, q->days);
    keep_allowed_days(e);
    EACH(i, q->days) inside += e->allowed[i] > 0;
    measure_days(e, e->sketch.level, e->sketch.price, &violated);
    double doubtful = DOUBTFUL_ROWS + ROWS_A_DAY * lesser(inside, q->days - inside) + ROWS_AN_ASSET * free_count(e);
    keep_doubtful_days(e, violated + lesser(caution * doubtful, DAY_ROWS * q->days));
    EACH(i, q->days) e->kept[i] |= e->earlier[i];
}
