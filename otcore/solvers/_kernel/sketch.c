/* For given weights, nearly the best β, λ and φ. They pick working sets and the start, and have no say in the answer.
 */
#include "engine.h"

/* The best β against fixed `shares`, were v zero. Sets the steepness of the loss before any move. */
static double best_beta(Engine *e, const double *shares, double reach) {
    const Problem *q = e->problem;
    double mass = 0, mean = 0, squares = 0, norm = e->sketch.norm, centre = e->sketch.beta + q->eta / 2;
    int size = 0;
    if (q->risk == TAIL) {
        EACH(i, q->days) {
            e->pairs[size] = (Pair){e->outcome[i] - q->radius[i] * norm, shares[i] * q->frequency[i]};
            size += shares[i] > 0;
        }
        e->sketch.steepness = sqrt(square(q->eta) + 2 * q->eta + 1 / q->tau);
        return size ? -quantile(e->pairs, size, q->tau * e->sketch.mass) : 0;
    }
    EACH(i, q->days) {
        double chance = shares[i] * q->frequency[i];
        double moved = e->outcome[i] + copysign(q->radius[i] * norm, e->outcome[i] - centre);
        mass += chance;
        mean += chance * moved;
        squares += chance * moved * moved;
    }
    mean /= mass;
    double variance = greater(squares / mass - mean * mean, square(e->sketch.spread) / 20);
    e->sketch.steepness = sqrt(4 * variance + square(q->eta * (1 - reach)));
    return mean;
}

/* What v adds to the best β. */
static double beta_shift(const Problem *q, double reach) {
    return (q->risk == TAIL ? (2 * q->eta + 1 / q->tau) / 4 : -q->eta / 2) * reach;
}

/* The logarithm of λ above its least value, at which the moves of the returns cost `budget`. */
static double fitting_margin(const Sketch *s, double budget) {
    return budget > 0 ? log(s->steepness * s->norm / (2 * sqrt(budget / s->mass))) : INFINITY;
}

/* Follows best replies, and halves its steps each time that they turn round. */
typedef struct {
    double at, rate, last;
} Follower;

static double follow(Follower *f, double wanted, double most) {
    double move = clipped(wanted - f->at, -most, most);
    f->rate = move * f->last < 0 ? f->rate / 2 : lesser(f->rate * 1.2, 1);
    f->at += f->last = f->rate * move;
    return fabs(f->last);
}

/* Let β and λ reply to the adversary's choice of days, and that to them. Keeps the point of least value. */
static void settle(Engine *e, double trust) {
    const Problem *q = e->problem;
    const Answer *a = e->answer;
    Sketch *s = &e->sketch, best = *s;
    double squared = square(s->norm), least = q->risk == VARIANCE ? squared : 0, *shares = a->shares;
    Follower beta = {s->beta, 1, 0}, margin = {fitting_margin(s, q->slack), 1, 0};
    if (trust && (a->price > least) == (q->slack > 0)) {
        beta = (Follower){a->beta - (q->slack ? beta_shift(q, squared / a->price) : 0), trust, 0};
        if (q->slack) margin = (Follower){greater(log(a->price - least), margin.at - 1), trust, 0};
    }
    bool afforded = !q->slack;
    best.value = INFINITY;
    for (int step = 0; step < 40; step++) {
        s->price = q->slack ? least + exp(margin.at) : 0;
        double reach = q->slack ? squared / s->price : 0;
        s->beta = beta.at + beta_shift(q, reach);
        set_pieces(e, s->norm, s->beta, s->price);
        double left = respond(e, s->price, shares), reply = best_beta(e, shares, reach);
        double total = s->value + beta_cost(q) * s->beta;
        bool better = !(total >= best.value + beta_cost(q) * best.beta);
        if (better) best = *s;
        if (q->slack ? left > 0 : better) {
            COPY(e->allowed, shares, q->days);
            afforded = true;
        }
        double moved = follow(&beta, reply, 2 * s->spread + q->eta) / s->spread;
        if (q->slack) moved = greater(moved, follow(&margin, fitting_margin(s, left), 1));
        if (afforded && moved < SETTLED * (1 + square(step / 4.0))) break;
    }
    *s = best;
    set_pieces(e, s->norm, s->beta, s->price);
}

/* Cash or a benchmark lets a portfolio have no risk, which would leave the program without a scale. */
void set_least_scales(Engine *e) {
    const Problem *q = e->problem;
    size_t size = (size_t)q->days * q->assets, stride = size / 256 | 1;
    double sum = 0, even_norm = sqrt(dot(q->move_scale, q->move_scale, q->assets)) / q->assets;
    for (size_t i = 0; i < size; i += stride) sum += fabs(q->returns[i]);
    e->least_spread = sum ? LEAST_SCALE * sum * stride / size : 1;
    e->least_norm = even_norm ? LEAST_SCALE * even_norm : 1e-6;
}

/* `trust`, from 0 to 1, is how far to move off the answer's β and λ at first; 0 starts afresh. */
void sketch(Engine *e, double trust) {
    const Problem *q = e->problem;
    Sketch *s = &e->sketch;
    *s = (Sketch){.norm = greater(set_outcomes(e), e->least_norm), .mass = dot(q->base, q->frequency, q->days)};
    s->spread = greater(sqrt(dot(e->outcome, e->outcome, q->days) / q->days), e->least_spread);
    COPY(e->allowed, q->base, q->days);
    s->beta = best_beta(e, q->base, 0);
    if (q->risk == DEVIATION) {
        s->scale = s->spread + penalty_of(q) * s->norm;
        return;
    }
    settle(e, trust);
    if (q->risk == VARIANCE && q->slack) s->steepness /= 1 - square(s->norm) / s->price;
    double radius = 0;
    EACH(i, q->days) radius += q->frequency[i] * e->allowed[i] * q->radius[i] / s->mass;
    s->radius = greater(radius, 1e-3 * e->least_spread);
    double move = s->price ? s->steepness * square(s->norm) / (2 * s->price) : radius * s->norm;
    s->scale = (q->risk == TAIL ? 2 + q->eta : s->steepness / 2) * (s->spread + move);
}

/* Put the sketch's choice of days, and the slopes of the loss there, in the answer, as if a program had given them. */
void sketch_slopes(Engine *e) {
    const Problem *q = e->problem;
    const Sketch *s = &e->sketch;
    Answer *a = e->answer;
    double reach = s->price ? square(s->norm) / s->price : 0;
    EACH(i, q->days) {
        double centred = e->outcome[i] - s->beta, slope = centred / s->spread - q->eta;
        if (q->risk == TAIL) slope = -q->eta - (e->pieces[q->days + i] > e->pieces[i]) / q->tau;
        if (q->risk == VARIANCE) slope = (2 * centred - q->eta) / (1 - reach);
        a->shares[i] = e->allowed[i];
        a->split[i] = 1;
        a->slopes[i] = slope;
    }
    double strength = s->price ? square(s->steepness) / (2 * s->price) : s->steepness * s->radius / s->norm;
    if (q->risk == DEVIATION) strength = penalty_of(q) / s->norm;
    EACH(j, q->assets) a->lean[j] = strength * q->move_scale[j] * e->active[j];
}
