/* The working set of assets. Those outside it are pinned at their weights, which restricts the program. */
#include "engine.h"

/* The gradient of the worst case in the weights, by the answer's multipliers. */
void set_gradient(Engine *e) {
    const Problem *q = e->problem;
    const Answer *a = e->answer;
    double per_mass = 1 / dot(a->shares, q->frequency, q->days), *pressure = e->scratch;
    EACH(j, q->assets) e->gradient[j] = q->move_scale[j] * a->lean[j];
    EACH(i, q->days) {
        double slope = a->split[i] * a->slopes[i] + a->split[q->days + i] * a->slopes[q->days + i];
        pressure[i] = a->shares[i] * q->frequency[i] * per_mass * slope;
    }
    for (int first = 0, end; first < q->days; first = end + 1) {
        for (end = first; end < q->days && pressure[end];) end++;
        if (end > first)
            add_combination(q->returns + (size_t)first * q->assets, end - first, q->assets, pressure + first,
                            e->gradient);
    }
    EACH(g, q->groups) add_multiple(e->gradient, a->group_prices[g], q->group_rows + (size_t)g * q->assets, q->assets);
}

/* The slope of the loss, net of the limits' prices, along the better way from `weight`. */
static double merit_at(const Engine *e, int j, double weight) {
    const Problem *q = e->problem;
    double up = e->gradient[j] - e->answer->total_price, down = -up;
    EACH(d, q->distances) {
        double fee = q->fees[d * q->assets + j] + e->answer->distance_prices[d], origin = q->origins[d * q->assets + j];
        up += weight >= origin ? fee : -fee;
        down += weight <= origin ? fee : -fee;
    }
    return lesser(weight < q->upper[j] ? up : INFINITY, weight > q->lower[j] ? down : INFINITY);
}

/* The bound or origin nearest to an asset's weight: where a weight can come to rest. */
static double anchor_of(const Problem *q, int j, double weight) {
    double anchor = q->upper[j] - weight < weight - q->lower[j] ? q->upper[j] : q->lower[j];
    EACH(d, q->distances) {
        double origin = clipped(q->origins[d * q->assets + j], q->lower[j], q->upper[j]);
        if (fabs(origin - weight) < fabs(anchor - weight)) anchor = origin;
    }
    return anchor;
}

/* Returns the sum of the slopes along which pinned assets would lower the loss, and counts those assets. */
double measure_assets(Engine *e, int *violated) {
    const Problem *q = e->problem;
    double sum = 0;
    *violated = 0;
    EACH(j, q->assets) {
        double weight = e->answer->weights[j];
        e->merit[j] = merit_at(e, j, e->free[j] ? anchor_of(q, j, weight) : weight);
        if (e->free[j] || !(e->merit[j] < 0)) continue;
        sum -= e->merit[j];
        ++*violated;
    }
    return sum;
}

int free_count(const Engine *e) {
    int count = 0;
    EACH(j, e->problem->assets) count += e->free[j];
    return count;
}

static bool can_be_freed(const Engine *e, int j, const double *members) {
    return !e->free[j] && e->problem->lower[j] < e->problem->upper[j] && (!members || members[j]);
}

/* Free the `count` pinned assets of least merit, among the `members` if any are given. */
int free_best_assets(Engine *e, int count, const double *members) {
    int size = 0, freed = 0;
    EACH(j, e->problem->assets)
        if (can_be_freed(e, j, members)) e->pairs[size++] = (Pair){e->merit[j], 1};
    if (!size) return 0;
    double edge = quantile(e->pairs, size, count);
    EACH(j, e->problem->assets) {
        if (!can_be_freed(e, j, members) || e->merit[j] > edge || (e->merit[j] == edge && freed >= count)) continue;
        e->free[j] = true;
        freed++;
    }
    return freed;
}

/* Pin the free assets that are held at an anchor: nearer to it than `reach` times their merit there. */
void pin_idle_assets(Engine *e, double reach) {
    const Problem *q = e->problem;
    double *weights = e->answer->weights;
    EACH(j, q->assets)
        if (e->free[j]) {
            double anchor = anchor_of(q, j, weights[j]);
            e->free[j] = !(fabs(weights[j] - anchor) <= reach * e->merit[j]);
            if (!e->free[j]) weights[j] = anchor;
        }
}

/* How far the sum of `members` times the weights can move in the direction `sign`, by the free assets alone. */
static double room_of(const Engine *e, const double *members, int sign) {
    const Problem *q = e->problem;
    double room = 0;
    EACH(j, q->assets) {
        double factor = sign * (members ? members[j] : 1);
        if (e->free[j] && factor) room += factor * ((factor > 0 ? q->upper[j] : q->lower[j]) - e->answer->weights[j]);
    }
    return room;
}

/* Free more assets until they can likely meet the limits, and spread what the total lacks over them. */
void make_limits_reachable(Engine *e) {
    const Problem *q = e->problem;
    double *weights = e->answer->weights, lacking = q->total;
    EACH(g, q->groups) {
        const double *members = q->group_rows + (size_t)g * q->assets;
        double over = dot(members, weights, q->assets) - q->group_caps[g];
        while (over > -1e-9 && room_of(e, members, -1) <= 1.1 * over + 1e-9 && free_best_assets(e, 2, members)) {}
        bool served = false;
        EACH(j, q->assets) served |= e->free[j] && members[j];
        if (!served) free_best_assets(e, 2, members);
    }
    EACH(j, q->assets) lacking -= weights[j];
    int sign = lacking < 0 ? -1 : 1;
    while (room_of(e, NULL, sign) <= 1.1 * fabs(lacking) + 1e-9 && free_best_assets(e, 2 + free_count(e) / 8, NULL)) {}
    while (room_of(e, NULL, -sign) + fabs(lacking) <= 1e-9 && free_best_assets(e, 2 + free_count(e) / 8, NULL)) {}
    double *room = e->scratch, all = 0;
    EACH(j, q->assets) {
        room[j] =
            e->free[j] ? clipped(sign * ((sign > 0 ? q->upper[j] : q->lower[j]) - weights[j]), 0, fabs(lacking)) : 0;
        all += room[j];
    }
    if (all) add_multiple(weights, lacking / greater(all, fabs(lacking)), room, q->assets);
}

/* Without a neighbour: rank the assets at an even portfolio, and pin all but the best where they stand today. */
void first_cold_assets(Engine *e) {
    const Problem *q = e->problem;
    double *weights = e->answer->weights;
    int size = 0, held = 0;
    EACH(j, q->assets) {
        e->saved[j] = weights[j] = clipped(q->distances ? q->origins[j] : 0, q->lower[j], q->upper[j]);
        e->free[j] = q->lower[j] < q->upper[j];
        held += weights[j] > q->lower[j];
    }
    make_limits_reachable(e);
    sketch(e, 0);
    sketch_slopes(e);
    set_gradient(e);
    COPY(weights, e->saved, q->assets);
    EACH(j, q->assets)
        if (e->free[j]) e->pairs[size++] = (Pair){e->gradient[j], 1};
    if (size) e->answer->total_price = quantile(e->pairs, size, size / 2);
    CLEAR(e->free, q->assets);
    measure_assets(e, &size);
    free_best_assets(e, COLD_ASSETS + COLD_HOLDINGS * held, NULL);
}

/* From a neighbour: free what it holds away from an anchor, and the assets that it came nearest to moving. */
void first_warm_assets(Engine *e) {
    const Problem *q = e->problem;
    double *weights = e->answer->weights;
    EACH(j, q->assets) {
        weights[j] = clipped(weights[j], q->lower[j], q->upper[j]);
        double anchor = anchor_of(q, j, weights[j]);
        e->free[j] = fabs(weights[j] - anchor) > 1e-6;
        if (!e->free[j]) weights[j] = anchor;
        e->merit[j] = fabs(e->answer->reduced[j]);
    }
    free_best_assets(e, SPARE_ASSETS + SPARE_SHARE * free_count(e), NULL);
}
