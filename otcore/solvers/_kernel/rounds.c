/* Solve on a few days and assets, and add those that turn out to be missing. */
#include <stdlib.h>

#include "engine.h"

enum { MOST_ROUNDS = 40, MOST_FAILURES = 3 };

/* How far a round may rely on the weights, β and λ that it is handed. */
typedef struct {
    double gap;     /* their distance from the optimum, in units of the scale */
    double caution; /* multiplies the number of doubtful rows */
    double trust;   /* see sketch() */
} Doubt;

/* The counts of rows and assets that the working sets lack, and their effect on the value. */
typedef struct {
    int days, assets;
    double by_days, by_assets;
    bool failed, done;
} Missing;

static void lay_out(Engine *e, Arena *arena) {
    int days = e->problem->days, assets = e->problem->assets, most = DAY_ROWS * days + assets;
    double **by_asset[] = {&e->active, &e->gradient, &e->merit, &e->saved};
    EACH(k, LENGTH(by_asset)) TAKE(arena, *by_asset[k], assets);
    TAKE(arena, e->free, assets);
    TAKE(arena, e->asset_of, assets);
    TAKE(arena, e->outcome, days);
    TAKE(arena, e->pieces, 2 * days);
    TAKE(arena, e->allowed, days);
    TAKE(arena, e->kept, days);
    TAKE(arena, e->earlier, days);
    TAKE(arena, e->row_of, days);
    TAKE(arena, e->scratch, most);
    TAKE(arena, e->pairs, 2 * most);
}

/* Write the program at a new sketch, and start it. */
static bool start_round(Engine *e, Doubt *doubt) {
    Program *p = &e->program;
    make_limits_reachable(e);
    sketch(e, doubt->trust);
    choose_days(e, doubt->caution);
    COPY(e->saved, e->answer->weights, e->problem->assets);
    double scale = e->sketch.scale;
    if (!isfinite(scale) || !prepare_program(e)) return false;
    EACH(attempt, 3) { /* a start that is far from feasible needs a gap to match, or its steps jam */
        write_program(e, doubt->gap * scale);
        double wanted = dual_error(p, p->dual_miss) / (MOST_DUAL_MISS * scale);
        if (attempt == 2 || !(wanted > 2 * doubt->gap)) break;
        doubt->gap = wanted;
    }
    return true;
}

static Missing find_missing(Engine *e) {
    const Answer *a = e->answer;
    Missing missing = {0};
    read_program(e);
    set_gradient(e);
    missing.by_assets = measure_assets(e, &missing.assets);
    if (e->problem->risk == DEVIATION) return missing;
    double norm = set_outcomes(e), reach = greater(e->program.x[e->program.assets + REACH], 0);
    set_pieces(e, e->problem->slack ? sqrt(reach * a->price) : norm, a->beta, a->price);
    missing.by_days = measure_days(e, a->level, a->price, &missing.days);
    return missing;
}

/* How much weight can move between feasible portfolios, and at least 1. The certificate multiplies the error of the
 * reduced costs by it. It is 1 without short sales, and can be hundreds with them. */
static double movable_weight(const Problem *q) {
    double weight = q->total;
    EACH(j, q->assets) weight -= q->lower[j];
    EACH(d, q->distances) weight = lesser(weight, q->distance_caps[d]);
    return greater(weight, 1);
}

/* Step to the optimum, or until it is plain that the working sets lack something. */
static Missing finish_round(Engine *e, double gap) {
    Program *p = &e->program;
    double scale = e->sketch.scale, final = lesser(FINAL_ERROR * scale, 1e-6 / movable_weight(e->problem));
    for (double tolerance = LOOK_EVERY * gap * scale;; tolerance = LOOK_EVERY * p->error) {
        bool going = improve(p, tolerance < 1e3 * final ? final : tolerance, lesser(scale, 1e3));
        bool ended = !going || p->error <= final;
        Missing missing = find_missing(e);
        missing.failed = !going && !(p->error <= 1e-4 * scale);
        missing.done = ended && !missing.failed && missing.by_days + missing.by_assets <= greater(final, p->error);
        if (ended || missing.by_days + MISSED_WEIGHT * missing.by_assets > WORTH_A_ROUND * p->error) return missing;
    }
}

/* The program may have been infeasible or unbounded on its working sets. Go back, and double them or take all. */
static Doubt after_failure(Engine *e, Doubt doubt, bool last) {
    const Problem *q = e->problem;
    Answer *a = e->answer;
    COPY(a->weights, e->saved, q->assets);
    free_best_assets(e, last ? q->assets : e->program.assets, NULL);
    CLEAR(e->merit, q->assets);
    CLEAR(a->group_prices, q->groups);
    CLEAR(a->distance_prices, q->distances);
    return (Doubt){greater(10 * doubt.gap, 1), last ? INFINITY : 4 * doubt.caution, 0};
}

/* The value of `weights` at `beta`, where the days' part of it is `worst`. */
static double value_at(const Engine *e, const double *weights, double beta, double worst) {
    const Problem *q = e->problem;
    double value = worst + beta_cost(q) * beta;
    EACH(k, q->distances * q->assets) value += q->fees[k] * fabs(weights[k % q->assets] - q->origins[k]);
    return value;
}

/* The rows left out let a round overshoot. If it did, go back to the lowest point of a parabola along its way. */
static bool stepped_back(Engine *e, Missing missing) {
    Answer *a = e->answer;
    const Sketch *s = &e->sketch;
    double hoped = value_at(e, a->weights, a->beta, a->level + e->program.x[e->program.assets + SPARE]);
    double gain = value_at(e, e->saved, s->beta, s->value) - hoped;
    if (!(gain > 0 && missing.by_days > gain / 2)) return false;
    sketch(e, 0);
    double share =
        clipped(gain / (2 * greater(value_at(e, a->weights, s->beta, s->value) - hoped, 0)), SHORTEST_WAY, 1);
    EACH(j, e->problem->assets) a->weights[j] = e->saved[j] + share * (a->weights[j] - e->saved[j]);
    return share < 1;
}

/* Add what is missing. Only `early` rounds also step back or prune, so the sets end up growing and the rounds end. */
static Doubt after_round(Engine *e, Missing missing, bool early) {
    int held = e->program.assets;
    double scale = e->sketch.scale, by_assets = missing.by_assets / (held + missing.assets);
    double gap = clipped(LATER_GAP * (e->program.error + missing.by_days + by_assets) / scale, 1e-3, 1);
    if (missing.days) keep_doubtful_days(e, lesser(1.2 * missing.days + 4, greater(e->open_days, LEAST_NEW_ROWS)));
    bool overshot = early && stepped_back(e, missing);
    if (early && !overshot) {
        CLEAR(e->kept, e->problem->days);
        pin_idle_assets(e, 1 / (scale * held));
    }
    int used = free_count(e);
    double entering = lesser(missing.assets, greater(GROWTH * used, LEAST_NEW_ASSETS));
    free_best_assets(e, entering + SPARE_ASSETS + SPARE_SHARE * used, NULL);
    return (Doubt){gap, 1, overshot ? 0 : LATER_TRUST};
}

static bool run(Engine *e) {
    const Problem *q = e->problem;
    Doubt doubt = {COLD_GAP, COLD_CAUTION, 0};
    set_least_scales(e);
    if (q->warmth == COLD) {
        first_cold_assets(e);
    } else {
        first_warm_assets(e);
        doubt = (Doubt){WARM_GAP, 1, q->warmth == SAME_RISK ? WARM_TRUST : 0};
    }
    int failures = 0;
    EACH(round, MOST_ROUNDS) {
        if (!start_round(e, &doubt)) return false;
        Missing missing = finish_round(e, doubt.gap);
        e->answer->steps += e->program.steps;
        if (missing.done) return true;
        if (missing.failed && ++failures > MOST_FAILURES) return false;
        if (missing.failed) doubt = after_failure(e, doubt, failures == MOST_FAILURES);
        else doubt = after_round(e, missing, round < EARLY_ROUNDS && !failures);
    }
    return false;
}

/* False if no answer was found, which leaves the problem to another solver. */
bool solve(const Problem *problem, Answer *answer) {
    Engine e = {.problem = problem, .answer = answer};
    Arena arena = {0};
    lay_out(&e, &arena);
    arena = (Arena){calloc(arena.used, 1), 0};
    lay_out(&e, &arena);
    bool solved = arena.block && problem->distances < MOST_SUMS && run(&e);
    if (solved) COPY(answer->reduced, e.merit, problem->assets);
    free(arena.block);
    free(e.arena.block);
    return solved;
}
