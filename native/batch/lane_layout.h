/* A chart for several sequences at once: each cell is a vector, with one sequence in each lane.
 * native/batch lays it out and reads it, and a grammar's batch kernel fills it.
 *
 * A table is known by its rows: X[l][i] is its cell for the l residues from i. Rows that it does
 * not have, from -1 on, are all one row of zeros. Sequences begin together, and the shorter ones
 * are padded with a residue that nothing emits.
 */
#ifndef SCFGC_LANES_LAYOUT_H
#define SCFGC_LANES_LAYOUT_H

enum {
    LANES_BAND = 8, /* lengths of a wide product that are summed together */
    LANES_PAD = 6,  /* zero cells after each row, which a band reads and writes */
};

typedef struct {
    long low, high;                        /* its lengths */
    long first, last, first_end, last_end; /* inclusive bounds on where its spans begin and end */
    /* An emission of residues p and q is at entry + intervals[l] * by_length + left[p] + right[q]. */
    long entry, by_length;
    const int *left, *right; /* by position, and then by lane */
} LaneTable;

typedef struct {
    long n; /* the longest sequence */
    long term_count;
    void ***inside, ***outside; /* the rows of each table; before row -1 stands its LaneTable */
    void **paired;              /* rows that take the posterior mass of each base pair */
    void *spare;                /* a row for what no one wants */
    const void *weights;        /* by length, and then by term; zero where a term does not apply */
    const void *emissions;
    const int *intervals;
} Lanes;

typedef void (*LaneKernel)(Lanes *);

static inline const LaneTable *table_of(const void *rows) { return ((LaneTable *const *)rows)[-2]; }

static inline int holds(const void *rows, long l) {
    return table_of(rows)->low <= l && l <= table_of(rows)->high;
}

/* The range of starts in row l. */
static inline long first_start(const void *rows, long l) {
    const LaneTable *t = table_of(rows);
    return t->first > t->first_end - l ? t->first : t->first_end - l;
}

static inline long stop_start(const void *rows, long l) {
    const LaneTable *t = table_of(rows);
    return (t->last < t->last_end - l ? t->last : t->last_end - l) + 1;
}

/* The range of lengths that X can have where X Y has l. */
static inline long first_split(const void *X, const void *Y, long l) {
    long most = l - table_of(Y)->high;
    return table_of(X)->low > most ? table_of(X)->low : most;
}

static inline long stop_split(const void *X, const void *Y, long l) {
    long least = l - table_of(Y)->low;
    return (table_of(X)->high < least ? table_of(X)->high : least) + 1;
}

#endif
