/* The game of _ambiguity.py on plain arrays, and the state of its solution on working sets of days and assets. */
#ifndef OTCORE_ENGINE_H
#define OTCORE_ENGINE_H

#include "program.h"
#include "tuning.h"

enum { VARIANCE, TAIL, DEVIATION };
enum { COLD, OTHER_RISK, SAME_RISK }; /* what is known of a neighbour */

typedef struct {
    int risk, days, assets, groups, distances;
    int exact, has_radius, warmth;
    double eta, tau, count, marginal, slack, total;
    double mass;           /* of all the days */
    const double *returns; /* (days, assets) */
    const double *frequency, *forced, *excess, *base, *radius;
    const double *lower, *upper, *benchmark, *move_scale;
    const double *group_caps, *group_rows;        /* group_rows·α ≤ group_caps */
    const double *distance_caps, *origins, *fees; /* Σ|α − origin| ≤ cap, at a loss of fees·|α − origin| */
} Problem;

typedef struct {
    double *weights, *reduced; /* on entry, a neighbour's unless the problem is cold */
    double *lean;              /* the subgradient of the worst case in σ∘(α − b), through its norm */
    double *shares;
    double *split, *slopes; /* (2, days): the part of each day at each piece of the loss, and the slope there */
    double *group_prices, *distance_prices;
    double total_price, beta, price, level;
    double mean_square; /* what the slopes' mean square should be */
    int steps;
} Answer;

/* Each day has a row for each piece of the loss, and one for staying out. Bit k of `kept` keeps row k. */
enum { OUT = 2, DAY_ROWS, PIECES = 3 /* the bits of both pieces */ };

/* A point that is nearly the best for its weights, with the magnitudes that scale the program. */
typedef struct {
    double beta, price, level, norm, value;
    double mass;      /* of the days in the fiber */
    double steepness; /* the root-mean-square slope of the loss */
    double spread;    /* of the outcomes */
    double radius;    /* the mean one */
    double scale;     /* a change of the value that matters */
} Sketch;

typedef struct {
    double value, mass;
} Pair;

/* The lumped days of a squared loss: see lump.c. */
typedef struct {
    int days, row;
    double *table, *root, *mean; /* A, R, and the days' mean returns */
    double *multipliers, *by_day;
} Lump;

typedef struct {
    const Problem *problem;
    Answer *answer;
    Sketch sketch;
    Program program;
    Lump lump;
    int open_days;
    Arena arena; /* of the program */
    size_t capacity;

    double least_norm, least_spread; /* keep the scales of a portfolio that has no risk */
    double *active;                  /* α − b */
    double *outcome;                 /* each day's active return */
    double *pieces;                  /* (2, days): sᵢ */
    double *allowed;                 /* shares that the adversary can afford */
    double *gradient, *merit;        /* merit: the slope of the loss along an asset's better way from its weight */
    double *saved;                   /* the weights that a round began with */
    unsigned char *kept, *earlier;
    bool *free; /* the other assets are pinned at their weights */

    int *asset_of;                              /* by the program's column */
    int (*row_of)[DAY_ROWS];                    /* by day: where each kept row begins in the program */
    int group_row, sum_of[MOST_SUMS], norm_row; /* −1 for a row that the program lacks */

    double *scratch; /* DAY_ROWS × days, or assets */
    Pair *pairs;
} Engine;

static inline double pull_of(const Problem *q, int day) { return greater(q->excess[day], 0); }
static inline double push_of(const Problem *q, int day) { return greater(-q->excess[day], 0); }
static inline int pieces_of(const Problem *q) { return q->risk == TAIL || q->has_radius ? 2 : 1; }
static inline double rate_of(const Problem *q, int piece) { return q->eta + piece / q->tau; }
static inline double penalty_of(const Problem *q) { return sqrt((1 + square(q->eta)) * q->slack / q->mass); }
static inline double beta_cost(const Problem *q) { return q->risk == TAIL ? 1 : -q->eta; }
/* 1 − v */
static inline Row unmoved(const Problem *q) { return (Row){.on = {[REACH] = q->slack ? -1 : 0}, .constant = 1}; }
static inline bool keeps(const Engine *e, int day, int row) { return e->kept[day] >> row & 1; }

/* A day that keeps one piece and nothing else needs no local: it is lumped into the budget row. */
static inline bool is_lumped(unsigned char kept) { return kept == 1 || kept == 2; }
static inline bool is_open(unsigned char kept) { return kept & PIECES && !is_lumped(kept); }

/* The lower limit that each of a day's rows puts on uᵢ, at the engine's pieces. */
static inline void day_rows(const Engine *e, int day, double level, double price, double rows[DAY_ROWS]) {
    const Problem *q = e->problem;
    double charge = level + price * pull_of(q, day);
    rows[0] = e->pieces[day] - charge;
    rows[1] = pieces_of(q) == 2 ? e->pieces[q->days + day] - charge : -INFINITY;
    rows[OUT] = q->forced[day] ? -INFINITY : -price * push_of(q, day);
}

/* rounds.c */
bool solve(const Problem *problem, Answer *answer);

/* game.c */
double quantile(Pair *pairs, int size, double mass);
double set_outcomes(Engine *e);
void set_pieces(Engine *e, double norm, double beta, double price);
double respond(Engine *e, double price, double *shares);

/* sketch.c */
void set_least_scales(Engine *e);
void sketch(Engine *e, double trust);
void sketch_slopes(Engine *e);

/* days.c */
void choose_days(Engine *e, double caution);
double measure_days(Engine *e, double level, double price, int *violated);
void keep_doubtful_days(Engine *e, int count);

/* assets.c */
void first_cold_assets(Engine *e);
void first_warm_assets(Engine *e);
void make_limits_reachable(Engine *e);
void set_gradient(Engine *e);
double measure_assets(Engine *e, int *violated);
int free_count(const Engine *e);
int free_best_assets(Engine *e, int count, const double *members);
void pin_idle_assets(Engine *e, double reach);

/* lump.c */
int lump_size(const Engine *e);
void lay_out_lump(Engine *e, Arena *arena);
bool gather_lump(Engine *e);
void write_lump(Engine *e);
const double *lump_multipliers(Engine *e);

/* write.c, write_days.c and read.c */
bool prepare_program(Engine *e);
void write_program(Engine *e, double gap);
void write_days(Engine *e, double each);
void write_day_cones(Engine *e);
void read_program(Engine *e);

#endif
