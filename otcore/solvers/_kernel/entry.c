/* The call from _newton.py, which packs the problem in one array and gets the answer in another. */
#include "engine.h"

static double *next(double **packed, int count) { return APART((*packed += count) - count, count); }

EXPORTED bool otcore_solve(const double *returns, double *given, double *found) {
    Problem q = {.returns = returns};
    int *wholes[] = {&q.risk, &q.days, &q.assets, &q.groups, &q.distances, &q.exact, &q.has_radius, &q.warmth};
    double *numbers[] = {&q.eta, &q.tau, &q.count, &q.marginal, &q.slack, &q.total};
    EACH(k, LENGTH(wholes)) *wholes[k] = (int)*given++;
    EACH(k, LENGTH(numbers)) *numbers[k] = *given++;
    /* A smaller frequency would leave uᵢ all but free. The certificate uses the true one. */
    EACH(i, q.days) q.mass += given[i] = greater(given[i], 1e-13);
    const double **by_day[] = {&q.frequency, &q.forced, &q.excess, &q.base, &q.radius};
    const double **by_asset[] = {&q.lower, &q.upper, &q.benchmark, &q.move_scale};
    EACH(k, LENGTH(by_day)) *by_day[k] = next(&given, q.days);
    EACH(k, LENGTH(by_asset)) *by_asset[k] = next(&given, q.assets);
    q.group_caps = next(&given, q.groups);
    q.group_rows = next(&given, q.groups * q.assets);
    q.distance_caps = next(&given, q.distances);
    q.origins = next(&given, q.distances * q.assets);
    q.fees = next(&given, q.distances * q.assets);

    double *head = next(&found, 6);
    Answer a = {.beta = head[0], .price = head[1]};
    a.weights = next(&found, q.assets);
    a.reduced = next(&found, q.assets);
    a.lean = next(&found, q.assets);
    a.shares = next(&found, q.days);
    a.split = next(&found, 2 * q.days);
    a.slopes = next(&found, 2 * q.days);
    a.group_prices = next(&found, q.groups);
    a.distance_prices = next(&found, q.distances);
    bool solved = solve(&q, &a);
    double results[] = {a.beta, a.price, a.level, a.total_price, a.mean_square, a.steps};
    COPY(head, results, LENGTH(results));
    return solved;
}
