/* The days' losses at a point, and the adversary's best reply to them. */
#include "engine.h"

static double mass_of(const Pair *pairs, int size) {
    double even = size % 2 ? pairs[size - 1].mass : 0, odd = 0;
    EACH(i, size / 2) {
        even += pairs[2 * i].mass;
        odd += pairs[2 * i + 1].mass;
    }
    return even + odd;
}

/* The least value with at least `mass` at or below it, or the largest. Uses up twice `size` pairs. */
double quantile(Pair *pairs, int size, double mass) {
    Pair *other = pairs + size;
    for (;;) {
        double a = pairs[0].value, b = pairs[size / 2].value, c = pairs[size - 1].value;
        double pivot = clipped(c, lesser(a, b), greater(a, b)), level = 0;
        int low = 0, high = 0;
        EACH(i, size) {
            Pair pair = pairs[i];
            pairs[low] = other[high] = pair;
            low += pair.value < pivot;
            high += pair.value > pivot;
            if (pair.value == pivot) level += pair.mass;
        }
        double below = mass_of(pairs, low);
        if (low && below >= mass) {
            size = low;
        } else if (high && below + level < mass) {
            Pair *spent = pairs;
            pairs = other;
            other = spent;
            size = high;
            mass -= below + level;
        } else {
            return pivot;
        }
    }
}

/* Each day's active return at the answer's weights. Returns their norm. */
double set_outcomes(Engine *e) {
    const Problem *q = e->problem;
    double squares = 0;
    EACH(j, q->assets) {
        e->active[j] = e->answer->weights[j] - q->benchmark[j];
        squares += square(q->move_scale[j] * e->active[j]);
    }
    times_vector(q->returns, q->days, q->assets, e->active, e->outcome);
    return sqrt(squares);
}

/* sᵢ less the part that all days share, as in _risks.py. */
void set_pieces(Engine *e, double norm, double beta, double price) {
    const Problem *q = e->problem;
    double *first = e->pieces, *second = first + q->days, reach = price ? norm * norm / price : 0;
    if (q->risk == TAIL) {
        double body = rate_of(q, 0), tail = rate_of(q, 1), tail_start = beta / q->tau;
        EACH(i, q->days) {
            double moved = e->outcome[i] - q->radius[i] * norm;
            first[i] = (body * reach / 4 - moved) * body;
            second[i] = (tail * reach / 4 - moved) * tail - tail_start;
        }
        return;
    }
    double stretch = 1 / greater(1 - reach, 1e-9), offset = square(q->eta) / 4;
    EACH(i, q->days) {
        double centred = e->outcome[i] - beta - q->eta / 2, radius = q->radius[i] * norm;
        first[i] = square(centred + radius) * stretch - offset;
        second[i] = square(centred - radius) * stretch - offset;
    }
}

/* The adversary's best `shares` against the pieces. Sets the sketch's level, mass and value, less what all days share.
 * Returns the slack that they leave. */
double respond(Engine *e, double price, double *shares) {
    const Problem *q = e->problem;
    const double *f = q->frequency;
    double *gains = e->scratch, wanted = q->count, spare = q->slack + q->marginal * q->count, level = -INFINITY;
    int size = 0;
    EACH(i, q->days) {
        gains[i] = greater(e->pieces[i], e->pieces[q->days + i]) - price * q->excess[i];
        spare -= f[i] * push_of(q, i);
        if (q->forced[i]) wanted -= f[i];
        else e->pairs[size++] = (Pair){-gains[i], f[i]};
    }
    bool bound = wanted > 0 && size;
    if (bound) level = -quantile(e->pairs, size, wanted);
    double mass, sum, tied, part, mean;
    for (int pass = 0;; pass++) {
        mass = sum = tied = 0;
        EACH(i, q->days) {
            shares[i] = q->forced[i] + (1 - q->forced[i]) * (gains[i] > level);
            mass += shares[i] * f[i];
            sum += shares[i] * f[i] * gains[i];
            tied += (1 - shares[i]) * (gains[i] == level) * f[i];
        }
        part = bound && tied ? clipped((q->count - mass) / tied, 0, 1) : !mass; /* of each day at the level */
        mass += part * tied;
        sum += tied ? part * tied * level : 0;
        mean = (sum + price * spare) / mass;
        if (bound && (q->exact || mean >= level)) break;
        if (pass == 12 || (!bound && pass && mean <= level)) break;
        bound = false; /* more days than the count are worth having: Dinkelbach's iteration */
        level = mean;
    }
    EACH(i, q->days) {
        if (gains[i] == level && !q->forced[i]) shares[i] = part;
        spare -= f[i] * shares[i] * q->excess[i];
    }
    e->sketch.level = level;
    e->sketch.mass = mass;
    e->sketch.value = mean - price * q->marginal;
    return spare - q->marginal * mass;
}
