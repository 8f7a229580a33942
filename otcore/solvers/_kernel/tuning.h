/* Numbers that change the speed and never the answer. Tuned on the cases of benchmarks/ for the least work. */
#ifndef OTCORE_TUNING_H
#define OTCORE_TUNING_H

/* Working sets. A spare row or asset costs little, and a missing one a whole round. */
static const double COLD_ASSETS = 20;      /* free at first, without a neighbour */
static const double COLD_HOLDINGS = 0.3;   /* and this share of those held today */
static const double SPARE_ASSETS = 3;      /* free beyond those that a neighbour or the last round needed */
static const double SPARE_SHARE = 0.08;    /* and this share of those */
static const double GROWTH = 1;            /* a round frees at most this many assets for each that it used */
static const double LEAST_NEW_ASSETS = 16; /* or this many */
static const double LEAST_NEW_ROWS = 40;   /* a round adds at most a row for each open day, or this many */
static const double DOUBTFUL_ROWS = 10;    /* kept beyond those that bind at the sketch */
static const double ROWS_A_DAY = 0.07;     /* and for each day on the smaller side of the fiber's edge */
static const double ROWS_AN_ASSET = 0.3;   /* and for each free asset */
static const double COLD_CAUTION = 1.5;    /* multiplies the doubtful rows */
static const double TAIL_MARGIN = 0.2;     /* the kept rows let the tail's mass vary by this share */

/* Rounds. Gaps and errors are in units of the sketch's scale. */
static const double WARM_GAP = 0.03;     /* a first round's gap, from a neighbour */
static const double COLD_GAP = 1;        /* and without one */
static const double LATER_GAP = 6;       /* a later round's, over what the last one missed */
static const double MOST_DUAL_MISS = 5;  /* a start's dual error, over its gap */
static const double LOOK_EVERY = 0.03;   /* look for what is missing each time that the error falls to this share */
static const double WORTH_A_ROUND = 0.3; /* start again once what is missing exceeds this share of the error */
static const double MISSED_WEIGHT = 0.1; /* the weight to expect of a missing asset */
static const double FINAL_ERROR = 1e-8;

static const double EARLY_ROUNDS = 5;    /* these may step back, and prune the sets */
static const double SHORTEST_WAY = 0.15; /* a step back keeps at least this share of a round's way */

/* The central path. A large cone with the weight of one row makes the steps creep along its curved boundary. */
static const double LUMP_WEIGHT = 0.4; /* as a share of all rows' weight */
static const double NORM_WEIGHT = 0.3;

/* The sketch. */
static const double WARM_TRUST = 0.7;   /* the first step from a neighbour's β and λ, as a share of the best reply */
static const double LATER_TRUST = 0.4;  /* the same from the last round's */
static const double SETTLED = 0.05;     /* a step of log λ, or of β in spreads, that ends the search */
static const double LEAST_SCALE = 0.05; /* the least norm and spread, as shares of those of an ordinary portfolio */

#endif
