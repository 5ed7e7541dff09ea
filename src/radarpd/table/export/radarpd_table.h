/* Reads a table written by `radarpd export --format c`. C99 or C++; needs only the C library.
 *
 *     radarpd_table table, radar;
 *     const radarpd_setting mode[] = {{"pfa", 1e-6}, {"pulses", 16}, {"swerling", 1},
 *                                     {"rho_clutter", 0.5}};
 *     double pd;
 *     radarpd_status status = radarpd_load(&table, "table.rpd");
 *     if (status == RADARPD_OK) status = radarpd_bind(&radar, &table, mode, 4);
 *     if (status == RADARPD_OK) status = radarpd_pd(&radar, sir_db, cnr_db, shape, &pd);
 *     if (status != RADARPD_OK) puts(radarpd_message(status));
 *
 * Give every table that was loaded or bound to radarpd_free. Lookups allocate nothing and change
 * nothing, so threads may share a table. On an error the answer is NaN. Do not compile with
 * -ffast-math: infinities and NaN carry meaning here. Names that end in an underscore are private.
 */
#ifndef RADARPD_TABLE_H
#define RADARPD_TABLE_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Lookups use AVX2 if the processor turns out to have it. Define RADARPD_PORTABLE to do without. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32) && !defined(RADARPD_PORTABLE)
#include <immintrin.h>
#define RADARPD_AVX2_ __attribute__((target("avx2,fma,popcnt")))
#define RADARPD_INLINE_ __attribute__((always_inline)) static inline
#else
#define RADARPD_INLINE_ static inline
#endif

#define RADARPD_MOST_LEVELS 256
#define RADARPD_MOST_AXES 16

typedef enum {
    RADARPD_OK,
    RADARPD_UNREADABLE,
    RADARPD_DAMAGED,
    RADARPD_NEWER,
    RADARPD_NOT_LOADED,
    RADARPD_CNR_OUTSIDE,
    RADARPD_SHAPE_OUTSIDE,
    RADARPD_PD_OUTSIDE,
    RADARPD_AXIS_OUTSIDE,
    RADARPD_UNKNOWN_AXIS,
    RADARPD_AXIS_TWICE,
    RADARPD_NOT_BOUND,
    RADARPD_SAME_TABLE,
    RADARPD_NO_PFA_RANGE,
    RADARPD_PFA_GIVEN,
    RADARPD_THRESHOLD_OUTSIDE
} radarpd_status;

/* An axis answers its nodes, every value between the end ones, or the whole numbers there. */
typedef enum { RADARPD_LIST, RADARPD_RANGE, RADARPD_WHOLE_RANGE } radarpd_kind;

typedef struct {
    const char *name;
    radarpd_kind kind;
    size_t count;
    const double *nodes;
    size_t order_;
    int form_;
    double offset_, saturation_;
    const double *knots_;
} radarpd_axis;

typedef struct {
    const char *name; /* an axis, or "swerling" for kappa and rho_target */
    double value;
} radarpd_setting;

/* With only CNR and shape free, the offsets and curves are added once, as float32 B-spline
 * coefficients about `middle`. Levels come in windows of eight, each for five pieces and their
 * neighbours. Before the windows come guides, which hold the levels at which windows take over. */
typedef struct {
    radarpd_axis axes[2];
    size_t row, window, guides;
    int any_rough;
    double middle;
    const float *data, *pieces, *cells[2], *edges[2];
    const unsigned char *rough; /* the cells in which a curve may have to be made to rise */
    void *memory;
} radarpd_plane_;

typedef struct {
    double pfa, pulses;       /* NaN while they are free */
    unsigned char digest[32]; /* the content digest of the table that was exported */
    size_t axis_count, level_count;
    radarpd_axis axes[RADARPD_MOST_AXES];
    const double *levels;
    const char *refused; /* after radarpd_bind fails, the name of the axis at fault, if any */
    radarpd_axis fine_[RADARPD_MOST_AXES]; /* the thresholds' axes; a count of 0 is no such axis */
    const double *offsets_, *curves_;
    radarpd_plane_ plane_;
    size_t pivot_;        /* the first level that is not negative, or else the last */
    int has_pfa_range_;   /* and the last three axes are cnr_db, shape and pfa */
    double end_slack_db_; /* an offset this far beyond an end of that range counts as the end */
    size_t text_size_;
    char *text_;
    double *memory_;
} radarpd_table;

static inline const char *radarpd_message(radarpd_status status)
{
    switch (status) {
    case RADARPD_OK: return "no error";
    case RADARPD_UNREADABLE: return "the file cannot be read into memory";
    case RADARPD_DAMAGED: return "the file is damaged, or is not a radarpd C table";
    case RADARPD_NEWER: return "the file needs a newer radarpd_table.h";
    case RADARPD_NOT_LOADED: return "no table is loaded";
    case RADARPD_CNR_OUTSIDE: return "cnr_db is outside the table";
    case RADARPD_SHAPE_OUTSIDE: return "shape is outside the table";
    case RADARPD_PD_OUTSIDE: return "pd must be from pfa to 1";
    case RADARPD_AXIS_OUTSIDE: return "a setting's value is outside the table";
    case RADARPD_UNKNOWN_AXIS: return "a setting names an axis that the table does not have";
    case RADARPD_AXIS_TWICE: return "two settings name one axis";
    case RADARPD_NOT_BOUND: return "an axis with several values has been neither bound nor given";
    case RADARPD_SAME_TABLE: return "a table cannot be bound into itself";
    case RADARPD_NO_PFA_RANGE: return "a set threshold needs a table with a range of pfa, unbound";
    case RADARPD_PFA_GIVEN: return "a set threshold decides pfa, so no setting may give it";
    case RADARPD_THRESHOLD_OUTSIDE: return "the threshold's Pfa is outside the table";
    }
    return "unknown status";
}

/* Safe after a failed load or bind, and safe to repeat. */
static inline void radarpd_free(radarpd_table *table)
{
    free(table->memory_);
    free(table->text_);
    free(table->plane_.memory);
    memset(table, 0, sizeof *table);
}

/* The axis of this name, or NULL. */
static inline const radarpd_axis *radarpd_find_axis(const radarpd_table *table, const char *name)
{
    for (size_t i = 0; name && i < table->axis_count; i++)
        if (!strcmp(table->axes[i].name, name)) return table->axes + i;
    return NULL;
}

/* What the file says of its origin, such as "detector", "texture" or "tolerance_db", or NULL. */
static inline const char *radarpd_option(const radarpd_table *table, const char *key)
{
    const char *text = table->text_;
    for (size_t i = 0; i < table->axis_count; i++) text += strlen(text) + 1;
    while (text && *text) {
        const char *value = text + strlen(text) + 1;
        if (!strcmp(text, key)) return value;
        text = value + strlen(value) + 1;
    }
    return NULL;
}

/* MinGW's isnan and isfinite warn under -Wconversion. */
RADARPD_INLINE_ int radarpd_nan_(double x) { return !(fabs(x) <= HUGE_VAL); }
RADARPD_INLINE_ int radarpd_finite_(double x) { return fabs(x) < HUGE_VAL; }

/* ---- Along an axis ---- */

enum { RADARPD_PLAIN_, RADARPD_COMPLEMENT_, RADARPD_DECIBELS_, RADARPD_MINUS_LOG_ };
#define RADARPD_NEPERS_PER_DB_ 0.23025850929940457

/* The weights of `order` coefficients from `first`. An order of 0 leaves the axis free. */
typedef struct {
    size_t first, order;
    double value, weights[4];
} radarpd_place_;

static inline size_t radarpd_cells_(const radarpd_axis *axis)
{
    return axis->count + 1 - axis->order_;
}

/* The last of first..last whose edge is at most x, or first. */
static inline size_t radarpd_cell_(const double *edges, size_t first, size_t last, double x)
{
    for (size_t count = last - first + 1, half; (half = count / 2) != 0; count -= half)
        first += half * (size_t)(edges[first + half] <= x);
    return first;
}

/* Allows for a value that has passed through a float. */
static inline int radarpd_matches_(double value, double node)
{
    return value == node || (radarpd_finite_(node) && fabs(value - node) <= 1e-7 * fabs(node));
}

RADARPD_INLINE_ double radarpd_coordinate_(const radarpd_axis *axis, double x)
{
    if (axis->form_ == RADARPD_DECIBELS_) {
        if (axis->offset_ == 0 && axis->saturation_ == 0) return x * RADARPD_NEPERS_PER_DB_;
        x = exp(x * RADARPD_NEPERS_PER_DB_);
    } else if (axis->form_ != RADARPD_PLAIN_) {
        x = axis->form_ == RADARPD_COMPLEMENT_ ? 1 - x : -log(x);
    }
    if (axis->saturation_ == 0) x += axis->offset_;
    else x = x > 1e300 ? 1 / axis->saturation_ : (x + axis->offset_) / (1 + axis->saturation_ * x);
    return axis->form_ % 2 ? -log(x) : log(x);
}

/* The B-splines of the cell that starts at coefficient `first`. */
static inline void radarpd_splines_(const radarpd_axis *axis, size_t first, double y, double *w)
{
    const double *knots = axis->knots_ + first + axis->order_;
    w[0] = 1;
    for (size_t degree = 1; degree < axis->order_; degree++) {
        double carried = 0;
        for (size_t i = 0; i < degree; i++) {
            const double right = knots[i] - y, left = y - *(knots + i - degree);
            const double share = w[i] / (right + left);
            w[i] = carried + right * share;
            carried = left * share;
        }
        w[degree] = carried;
    }
}

/* Returns 0 if the axis lacks the value. */
static inline int radarpd_locate_(const radarpd_axis *axis, double value, radarpd_place_ *place)
{
    const size_t last = axis->count - 1, order = axis->order_;
    const double *nodes = axis->nodes;
    size_t below = radarpd_cell_(nodes, 0, last, value);
    double held = value < nodes[0] ? nodes[0] : value > nodes[last] ? nodes[last] : value;
    if (axis->kind == RADARPD_WHOLE_RANGE) held = floor(held + 0.5);
    if (axis->kind == RADARPD_LIST) {
        if (below < last && nodes[below + 1] - value < value - nodes[below]) below++;
        held = nodes[below];
    }
    if (!radarpd_matches_(value, held)) return 0;
    place->value = held, place->first = below, place->order = order, place->weights[0] = 1;
    if (axis->kind == RADARPD_LIST) return 1;
    const double y = radarpd_coordinate_(axis, held);
    if (axis->kind == RADARPD_RANGE) {
        place->first = radarpd_cell_(axis->knots_, order - 1, last, y) + 1 - order;
        radarpd_splines_(axis, place->first, y, place->weights);
        return 1;
    }
    below = radarpd_cell_(nodes, 0, last, held);
    place->first = below < 1                         ? 0
                   : below - 1 + order > axis->count ? axis->count - order
                                                     : below - 1;
    double ys[4];
    for (size_t i = 0; i < order; i++) ys[i] = radarpd_coordinate_(axis, nodes[place->first + i]);
    for (size_t i = 0; i < order; i++) {
        place->weights[i] = 1;
        for (size_t j = 0; j < order; j++)
            if (j != i) place->weights[i] *= (y - ys[j]) / (ys[i] - ys[j]);
    }
    return 1;
}

/* ---- Along a curve: a monotone rational quadratic, straight past its ends ---- */

/* A piece: the weights of the rises in its two slopes (NaN beyond an end), and its two levels. */
static inline void radarpd_piece_(const radarpd_table *table, size_t k, double piece[6])
{
    const double *x = table->levels + k, own = x[1] - x[0];
    const double before = k ? x[0] - x[-1] : NAN;
    const double after = k + 2 < table->level_count ? x[2] - x[1] : NAN;
    piece[0] = own * own / before / (before + own), piece[1] = before / (before + own);
    piece[2] = after / (own + after), piece[3] = own * own / after / (own + after);
    piece[4] = x[0], piece[5] = x[1];
}

/* The level at an SIR, or the reverse. `s` holds the SIRs from the level before the piece. */
RADARPD_INLINE_ double radarpd_in_piece_(const double s[4], const double piece[6], double x,
                                         int to_pd)
{
    const double rise = s[2] - s[1], step = piece[5] - piece[4];
    double left = piece[0] * (s[1] - s[0]) + piece[1] * rise;
    double right = piece[3] * (s[3] - s[2]) + piece[2] * rise;
    if (radarpd_nan_(left)) left = rise * rise / right;
    if (radarpd_nan_(right)) right = rise * rise / left;
    if (!to_pd) {
        const double t = (x - piece[4]) / step, both = t * (1 - t);
        if (t < 0 || t > 1) return t < 0 ? s[1] + t * left : s[2] + (t - 1) * right;
        return s[1] +
               rise * (t * t * rise + left * both) / (rise + (left + right - 2 * rise) * both);
    }
    if (x <= s[1]) return piece[4] + (x - s[1]) * step / left;
    if (x > s[2]) return piece[5] + (x - s[2]) * step / right;
    const double gone = x - s[1], b = left * (rise - gone) + gone * (2 * rise - right);
    const double square = b * b + 4 * gone * rise * (rise * rise - b);
    return piece[4] + 2 * gone * rise * step / (b + sqrt(fabs(square)));
}

static inline double radarpd_pd_of_(double level, double pfa)
{
    return pfa + (1 - pfa) / (1 + exp(level < -700 ? 700 : -level));
}

static inline double radarpd_level_of_(double pd, double pfa)
{
    return pd == pfa ? -INFINITY : pd == 1 ? INFINITY : log((pd - pfa) / (1 - pd));
}

static inline double radarpd_threshold_of_(double offset, double pulses)
{
    const double excess = exp(offset * RADARPD_NEPERS_PER_DB_);
    return excess * (excess + 1) / (excess + 0.25 / pulses);
}

/* The inverse of radarpd_threshold_of_, in the form that does not cancel. */
static inline double radarpd_offset_of_(double threshold, double pulses)
{
    const double d = threshold - 1, root = sqrt(d * d + threshold / pulses);
    return log(d > 0 ? (d + root) / 2 : threshold / (2 * pulses * (root - d))) /
           RADARPD_NEPERS_PER_DB_;
}

/* radarpd_in_piece_ on a whole curve, of which the levels low..high are known: the pivot, and the
 * four around x. They are made to rise. The curve needs a spare number beyond each end. */
static inline double radarpd_on_curve_(const radarpd_table *table, double *curve, size_t low,
                                       size_t high, double x, int to_pd)
{
    double piece[6];
    for (size_t k = table->pivot_; k < high; k++)
        curve[k + 1] = fmax(curve[k + 1], curve[k] + 1e-6);
    for (size_t k = table->pivot_; k > low; k--) curve[k - 1] = fmin(curve[k - 1], curve[k] - 1e-6);
    (curve + low)[-1] = curve[high + 1] = 0;
    const size_t k = radarpd_cell_(to_pd ? curve : table->levels, low, high - 1, x);
    radarpd_piece_(table, k, piece);
    return radarpd_in_piece_(curve + k - 1, piece, x, to_pd);
}

/* ---- Across any axes ---- */

/* A point, or part of one, among the curves' nodes and among the thresholds'. */
typedef struct {
    radarpd_place_ curves[RADARPD_MOST_AXES], offsets[RADARPD_MOST_AXES];
} radarpd_point_;

/* How many numbers an array over these axes holds, without any that `places` fix. */
static inline double radarpd_size_(const radarpd_axis *axes, size_t count,
                                   const radarpd_place_ *places)
{
    double size = 1;
    for (size_t i = 0; i < count; i++)
        if (axes[i].count && !(places && places[i].order)) size *= (double)axes[i].count;
    return size;
}

/* Adds `weight` times the `size` numbers of `from`, with their fixed axes summed away, to `to`,
 * which has `kept` numbers. */
static inline void radarpd_sum_(const radarpd_axis *axes, const radarpd_place_ *places,
                                size_t count, const double *from, size_t size, double weight,
                                double *to, size_t kept)
{
    while (count && axes->count < 2) axes++, places++, count--;
    if (size == kept) {
        for (size_t i = 0; i < size; i++) to[i] += weight * from[i];
        return;
    }
    size /= axes->count;
    if (!places->order) kept /= axes->count;
    for (size_t i = 0; i < axes->count && !places->order; i++)
        radarpd_sum_(axes + 1, places + 1, count - 1, from + i * size, size, weight, to + i * kept,
                     kept);
    for (size_t i = 0; i < places->order; i++)
        if (places->weights[i] != 0)
            radarpd_sum_(axes + 1, places + 1, count - 1, from + (places->first + i) * size, size,
                         weight * places->weights[i], to, kept);
}

static inline void radarpd_reduce_(const radarpd_table *table, const radarpd_point_ *point,
                                   int of_curves, double *to)
{
    const radarpd_axis *axes = of_curves ? table->axes : table->fine_;
    const radarpd_place_ *places = of_curves ? point->curves : point->offsets;
    const size_t count = table->axis_count, width = of_curves ? table->level_count : 1;
    const size_t kept = (size_t)radarpd_size_(axes, count, places) * width;
    memset(to, 0, kept * sizeof *to);
    radarpd_sum_(axes, places, count, of_curves ? table->curves_ : table->offsets_,
                 (size_t)radarpd_size_(axes, count, NULL) * width, 1, to, kept);
}

static inline radarpd_status radarpd_fix_(const radarpd_table *table, const char *name,
                                          double value, radarpd_point_ *point)
{
    const radarpd_axis *axis = radarpd_find_axis(table, name);
    if (!axis) return RADARPD_UNKNOWN_AXIS;
    const size_t i = (size_t)(axis - table->axes);
    if (point->curves[i].order) return RADARPD_AXIS_TWICE;
    if (radarpd_locate_(axis, value, point->curves + i) &&
        (!table->fine_[i].count || radarpd_locate_(table->fine_ + i, value, point->offsets + i)))
        return RADARPD_OK;
    if (!strcmp(name, "cnr_db")) return RADARPD_CNR_OUTSIDE;
    return strcmp(name, "shape") ? RADARPD_AXIS_OUTSIDE : RADARPD_SHAPE_OUTSIDE;
}

/* Fixes the axes that the settings name, and those that hold one value. */
static inline radarpd_status radarpd_settle_(const radarpd_table *table,
                                             const radarpd_setting *settings, size_t count,
                                             radarpd_point_ *point, const char **refused)
{
    radarpd_status status = table->memory_ ? RADARPD_OK : RADARPD_NOT_LOADED;
    memset(point, 0, sizeof *point);
    for (size_t i = 0; i < count && status == RADARPD_OK; i++) {
        const double x = settings[i].value;
        *refused = settings[i].name;
        if (!*refused || strcmp(*refused, "swerling")) {
            status = radarpd_fix_(table, *refused, x, point);
            continue;
        }
        if (!(x >= 0 && x <= 5 && x == floor(x))) return RADARPD_AXIS_OUTSIDE;
        status = radarpd_fix_(table, "kappa", x == 0 || x == 5 ? INFINITY : x < 3 ? 1 : 2, point);
        if (status == RADARPD_OK)
            status = radarpd_fix_(table, "rho_target", x != 2 && x != 4, point);
    }
    for (size_t i = 0; i < table->axis_count && status == RADARPD_OK; i++)
        if (table->axes[i].count == 1 && !point->curves[i].order)
            status = radarpd_fix_(table, table->axes[i].name, table->axes[i].nodes[0], point);
    return status;
}

enum { RADARPD_SIR_, RADARPD_PD_, RADARPD_THRESHOLD_ };

static inline radarpd_status radarpd_at_(const radarpd_table *table, int wanted, double x,
                                         const radarpd_setting *settings, size_t count, double *out)
{
    radarpd_point_ point;
    const char *refused;
    double offset, padded[RADARPD_MOST_LEVELS + 2], *curve = padded + 1;
    const radarpd_status status = radarpd_settle_(table, settings, count, &point, &refused);
    *out = NAN;
    if (status != RADARPD_OK) return status;
    for (size_t i = 0; i < table->axis_count; i++)
        if (!point.curves[i].order && (wanted != RADARPD_THRESHOLD_ || table->fine_[i].count))
            return RADARPD_NOT_BOUND;
    radarpd_reduce_(table, &point, 0, &offset);
    if (wanted == RADARPD_THRESHOLD_) {
        const double pulses = point.curves[radarpd_find_axis(table, "pulses") - table->axes].value;
        *out = radarpd_threshold_of_(offset, pulses);
        return RADARPD_OK;
    }
    const double pfa = point.curves[radarpd_find_axis(table, "pfa") - table->axes].value;
    if (wanted == RADARPD_SIR_ && !(x >= pfa && x <= 1)) return RADARPD_PD_OUTSIDE;
    radarpd_reduce_(table, &point, 1, curve);
    x = wanted == RADARPD_PD_ ? x - offset : radarpd_level_of_(x, pfa);
    x = radarpd_on_curve_(table, curve, 0, table->level_count - 1, x, wanted);
    *out = wanted == RADARPD_PD_ ? radarpd_pd_of_(x, pfa) : x + offset;
    return RADARPD_OK;
}

/* ---- A set threshold ---- */

/* The share of tolerance_db by which a threshold may pass an end of the Pfa range. */
#define RADARPD_END_SLACK_ 0.1

/* How many adjacent numbers are summed at once. A table's memory ends in as many spare ones. */
#define RADARPD_RUN_ 8

/* An array over two or more fixed axes, with `width` numbers at each node. */
typedef struct {
    const radarpd_axis *axes;
    const radarpd_place_ *places;
    size_t axis_count, width;
    const double *numbers;
} radarpd_array_;

/* `node` is the position, in C order, among the axes before `axis`. */
static inline void radarpd_add_run_(const radarpd_array_ *array, size_t axis, size_t node,
                                    double weight, size_t first, double *to)
{
    while (axis + 2 < array->axis_count && array->axes[axis].count < 2) axis++;
    const radarpd_place_ *outer = array->places + axis, *inner = outer + 1;
    node = node * array->axes[axis].count + outer->first;
    if (axis + 2 < array->axis_count) {
        for (size_t i = 0; i < outer->order; i++)
            if (outer->weights[i] != 0)
                radarpd_add_run_(array, axis + 1, node + i, weight * outer->weights[i], first, to);
        return;
    }
    double sums[RADARPD_RUN_] = {0};
    for (size_t i = 0; i < outer->order; i++)
        for (size_t j = 0; j < inner->order; j++) {
            const size_t own = (node + i) * array->axes[axis + 1].count + inner->first + j;
            const double *from = array->numbers + own * array->width + first;
            const double share = outer->weights[i] * inner->weights[j];
            /* Two halves, since GCC at -O2 keeps the sums of a longer loop in memory. */
            for (size_t k = 0; k < RADARPD_RUN_; k += RADARPD_RUN_ / 2) {
                sums[k] += share * from[k], sums[k + 1] += share * from[k + 1];
                sums[k + 2] += share * from[k + 2], sums[k + 3] += share * from[k + 3];
            }
        }
    for (size_t k = 0; k < RADARPD_RUN_; k++) to[k] += weight * sums[k];
}

/* Interpolates a run of the numbers, from `first`. Those past the width mean nothing. */
static inline void radarpd_run_(const radarpd_array_ *array, size_t first, double *to)
{
    memset(to, 0, RADARPD_RUN_ * sizeof *to);
    radarpd_add_run_(array, 0, 0, 1, first, to);
}

static inline double radarpd_spline_(const radarpd_axis *axis, size_t first,
                                     const double *coefficients, double y)
{
    double weights[4], sum = 0;
    radarpd_splines_(axis, first, y, weights);
    for (size_t i = 0; i < axis->order_; i++) sum += weights[i] * coefficients[i];
    return sum;
}

/* Where the cubic through f at 0, 1, 2 and 3 is zero, given f[0] > 0 > f[3]. Newton's method, with
 * bisection for a step that leaves the bracket. */
static inline double radarpd_root_(const double f[4])
{
    const double cube = (f[3] - f[0] + 3 * (f[1] - f[2])) / 6;
    const double square = (f[0] + f[2]) / 2 - f[1] - 3 * cube, line = f[1] - f[0] - square - cube;
    double low = 0, high = 3, t = 3 * f[0] / (f[0] - f[3]), step = 3;
    for (int i = 0; i < 100 && fabs(step) > 1e-13; i++, t += step) {
        const double miss = f[0] + t * (line + t * (square + t * cube));
        *(miss > 0 ? &low : &high) = t;
        step = -miss / (line + t * (2 * square + 3 * t * cube));
        if (!(t + step >= low && t + step <= high)) step = (low + high) / 2 - t;
    }
    return t;
}

/* The Pfa at which the offsets, which fall along `axis`, reach `*offset`; NaN if there is none.
 * An offset just beyond an end is moved to that end. */
static inline double radarpd_pfa_of_(const radarpd_array_ *offsets, const radarpd_axis *axis,
                                     double end_slack_db, double *offset)
{
    const double *edges = axis->knots_ + axis->order_ - 1;
    const double least = axis->nodes[0], most = axis->nodes[axis->count - 1];
    double coefficients[RADARPD_RUN_], misses[4];
    size_t cell, low = 0, high = radarpd_cells_(axis) - 1;
    for (;;) {
        cell = (low + high) / 2;
        radarpd_run_(offsets, cell, coefficients);
        misses[0] = radarpd_spline_(axis, cell, coefficients, edges[cell]) - *offset;
        misses[3] = radarpd_spline_(axis, cell, coefficients, edges[cell + 1]) - *offset;
        if (misses[0] < 0 && cell > low) high = cell - 1;
        else if (misses[3] > 0 && cell < high) low = cell + 1;
        else break;
    }
    double y = edges[cell];
    if (misses[0] > 0 && misses[3] < 0) {
        const double third = (edges[cell + 1] - y) / 3;
        for (int i = 1; i < 3; i++)
            misses[i] = radarpd_spline_(axis, cell, coefficients, y + i * third) - *offset;
        y += third * radarpd_root_(misses);
    } else {
        const size_t edge = cell + (misses[0] > 0);
        const double miss = misses[edge == cell ? 0 : 3];
        if (!(fabs(miss) <= end_slack_db)) return NAN;
        *offset += miss, y = edges[edge];
        if (edge == 0 || edge == radarpd_cells_(axis)) return edge ? most : least;
    }
    const double ratio = exp(-y);
    return fmin(fmax(exp((axis->offset_ - ratio) / (1 - axis->saturation_ * ratio)), least), most);
}

/* The level at an SIR less its offset. Only the levels from the pivot to there are summed. */
static inline double radarpd_level_at_(const radarpd_table *table, const radarpd_place_ *places,
                                       double x)
{
    const size_t levels = table->level_count, pivot = table->pivot_;
    const radarpd_array_ curves = {table->axes, places, table->axis_count, levels, table->curves_};
    double padded[1 + RADARPD_MOST_LEVELS + RADARPD_RUN_], *curve = padded + 1;
    size_t low = pivot > RADARPD_RUN_ / 2 ? pivot - RADARPD_RUN_ / 2 : 0, end = low + RADARPD_RUN_;
    radarpd_run_(&curves, low, curve + low);
    for (; end < levels && curve[end - 2] <= x; end += RADARPD_RUN_)
        radarpd_run_(&curves, end, curve + end);
    while (low > 0 && curve[low + 1] > x) {
        low = low > RADARPD_RUN_ ? low - RADARPD_RUN_ : 0;
        radarpd_run_(&curves, low, curve + low);
    }
    return radarpd_on_curve_(table, curve, low, (end < levels ? end : levels) - 1, x, RADARPD_PD_);
}

/* At a point that lacks only pfa. With no target, its places among the curves are not read. */
static inline radarpd_status radarpd_survival_(const radarpd_table *table, radarpd_point_ *point,
                                               double pulses, double v, double sir_db, double *p)
{
    const size_t last = table->axis_count - 1;
    const radarpd_array_ offsets = {table->fine_, point->offsets, last, table->fine_[last].count,
                                    table->offsets_};
    *p = NAN;
    if (radarpd_nan_(v) || radarpd_nan_(sir_db)) return RADARPD_OK;
    if (v <= 0) return RADARPD_THRESHOLD_OUTSIDE;
    double offset = radarpd_offset_of_(v, pulses);
    const double pfa = radarpd_pfa_of_(&offsets, table->fine_ + last, table->end_slack_db_, &offset);
    if (radarpd_nan_(pfa)) return RADARPD_THRESHOLD_OUTSIDE;
    if (sir_db == -INFINITY) *p = pfa;
    else if (radarpd_locate_(table->axes + last, pfa, point->curves + last))
        *p = radarpd_pd_of_(radarpd_level_at_(table, point->curves, sir_db - offset), pfa);
    else return RADARPD_DAMAGED;
    return RADARPD_OK;
}

static inline radarpd_status radarpd_check_pfa_range_(const radarpd_table *table)
{
    if (!table->memory_) return RADARPD_NOT_LOADED;
    return table->has_pfa_range_ ? RADARPD_OK : RADARPD_NO_PFA_RANGE;
}

/* ---- The plane of CNR and shape ---- */

/* Rewrites `from`, which is `coarse` by `width`, on the B-splines of `fine`, which span those of
 * `coarse`. The equations are banded and need no pivoting. `band` has room for 4 a node. */
static inline int radarpd_refine_(const radarpd_axis *coarse, const radarpd_axis *fine,
                                  size_t width, const double *from, double *to, double *band,
                                  size_t *firsts)
{
    const size_t order = fine->order_;
    for (size_t i = 0; i < fine->count; i++) {
        radarpd_place_ old, own;
        double *row = to + i * width;
        if (!radarpd_locate_(coarse, fine->nodes[i], &old)) return 0;
        if (!radarpd_locate_(fine, fine->nodes[i], &own)) return 0;
        if (own.first > i || own.first + order <= i || (i && own.first < firsts[i - 1])) return 0;
        memset(row, 0, width * sizeof *row);
        for (size_t j = 0; j < old.order; j++)
            for (size_t k = 0; k < width; k++)
                row[k] += old.weights[j] * from[(old.first + j) * width + k];
        for (size_t j = own.first; j < i; j++) {
            const double factor = own.weights[j - own.first] / band[4 * j + j - firsts[j]];
            for (size_t c = j; c < firsts[j] + order; c++)
                own.weights[c - own.first] -= factor * band[4 * j + c - firsts[j]];
            for (size_t k = 0; k < width; k++) row[k] -= factor * to[j * width + k];
        }
        memcpy(band + 4 * i, own.weights, order * sizeof *band);
        firsts[i] = own.first;
    }
    for (size_t i = fine->count; i-- > 0;)
        for (size_t k = 0; k < width; k++) {
            for (size_t c = i + 1; c < firsts[i] + order; c++)
                to[i * width + k] -= band[4 * i + c - firsts[i]] * to[c * width + k];
            to[i * width + k] /= band[4 * i + i - firsts[i]];
            if (!(fabs(to[i * width + k]) < 1e6)) return 0;
        }
    return 1;
}

/* For each cell, its edge and its four weights as cubics in the distance from there. */
static inline void radarpd_tabulate_(const radarpd_axis *axis, float *edges, float *cells)
{
    for (size_t cell = 0; cell < radarpd_cells_(axis); cell++, cells += 16) {
        double w[4][4] = {{0}};
        cells[0] = 1;
        if (axis->kind == RADARPD_LIST) continue;
        const double *knot = axis->knots_ + cell + axis->order_ - 1, h = (knot[1] - knot[0]) / 3;
        edges[cell] = (float)knot[0];
        for (int j = 0; j < 4; j++) radarpd_splines_(axis, cell, edges[cell] + j * h, w[j]);
        for (int i = 0; i < 4; i++) {
            const double a = w[1][i] - w[0][i], b = w[2][i] - w[1][i] - a;
            const double c = w[3][i] - 2 * w[2][i] + w[1][i] - b;
            cells[i] = (float)w[0][i], cells[4 + i] = (float)((a - b / 2 + c / 3) / h);
            cells[8 + i] = (float)((b - c) / (2 * h * h)),
                      cells[12 + i] = (float)(c / (6 * h * h * h));
        }
    }
}

/* Lays out `sums`, the coefficients by CNR, shape and level. Returns 0 if memory runs out. */
static inline int radarpd_lay_out_(radarpd_table *table, const double *sums)
{
    radarpd_plane_ *plane = &table->plane_;
    const size_t rows = plane->axes[0].count, columns = plane->axes[1].count;
    const size_t levels = table->level_count, windows = (levels + 3) / 5;
    plane->row = 8 * (columns < 4 ? 4 : columns);
    plane->window = plane->row * rows;
    plane->guides = (windows + 6) / 8;
    /* A sum may reach three rows past the end, with no weight. */
    const size_t size = (plane->guides + windows) * plane->window + 4 * plane->row;
    const size_t floats = size + 8 * levels + 17 * (rows + columns);
    if (!(plane->memory = calloc(floats * sizeof(float) + plane->window / 8 + 64, 1))) return 0;
    float *data = (float *)plane->memory + (64 - (uintptr_t)plane->memory % 64) / sizeof(float);
    float *pieces = data + size, *cells = pieces + 8 * levels,
          *edges = cells + 16 * (rows + columns);
    unsigned char *rough = (unsigned char *)(data + floats);
    plane->data = data, plane->pieces = pieces, plane->rough = rough;
    for (size_t i = 0; i < 2; i++) {
        radarpd_tabulate_(plane->axes + i, edges + i * rows, cells + 16 * i * rows);
        plane->edges[i] = edges + i * rows, plane->cells[i] = cells + 16 * i * rows;
    }
    for (size_t k = 0; k + 1 < levels; k++) {
        double piece[6];
        radarpd_piece_(table, k, piece);
        for (size_t i = 0; i < 6; i++) pieces[8 * k + i] = (float)piece[i];
    }
    const size_t pivot = radarpd_cell_(table->levels, 0, levels - 1, 0);
    plane->middle = sums[(rows / 2 * columns + columns / 2) * levels + pivot];
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < columns; j++) {
            const double *curve = sums + (i * columns + j) * levels;
            int crosses = 0;
            for (size_t w = 0; w < plane->guides + windows; w++)
                for (size_t lane = 0; lane < 8; lane++) {
                    const int guide = w < plane->guides;
                    const size_t k =
                        guide ? 5 * (8 * w + lane + 1) : 5 * (w - plane->guides) + lane - 1;
                    const int held = k < levels - (size_t)guide;
                    /* Far above any curve, and finite, since a weight of 0 must cancel it. */
                    data[w * plane->window + i * plane->row + 8 * j + lane] =
                        held ? (float)(curve[k] - plane->middle) : 1e30f;
                }
            for (size_t k = 1; k < levels; k++) crosses |= curve[k] - curve[k - 1] < 2e-4;
            plane->any_rough |= crosses;
            for (size_t a = 0; crosses && a < plane->axes[0].order_ && a <= i; a++)
                for (size_t b = 0; b < plane->axes[1].order_ && b <= j; b++)
                    rough[(i - a) * plane->row / 8 + j - b] = 1;
        }
    return 1;
}

/* Makes the plane, if the table is one. Returns 0 if memory runs out. */
static inline int radarpd_make_plane_(radarpd_table *table)
{
    const radarpd_axis *coarse[2] = {radarpd_find_axis(table, "cnr_db"),
                                     radarpd_find_axis(table, "shape")};
    radarpd_axis *fine = table->plane_.axes;
    if (!coarse[0] || !coarse[1] || coarse[0] > coarse[1]) return 1;
    for (int i = 0; i < 2; i++) {
        fine[i] = table->fine_[coarse[i] - table->axes];
        if (fine[i].count < coarse[i]->count || fine[i].count > 512 ||
            fine[i].kind != coarse[i]->kind || fine[i].kind == RADARPD_WHOLE_RANGE ||
            fine[i].offset_ != coarse[i]->offset_ || fine[i].saturation_ != coarse[i]->saturation_)
            return 1;
    }
    const size_t nodes = fine[0].count * fine[1].count, levels = table->level_count;
    if (radarpd_size_(table->fine_, table->axis_count, NULL) != (double)nodes ||
        radarpd_size_(table->axes, table->axis_count, NULL) !=
            (double)(coarse[0]->count * coarse[1]->count))
        return 1;
    double *sums = (double *)malloc((2 * nodes * levels + 4 * 512) * sizeof(double));
    if (!sums) return 0;
    double *half = sums + nodes * levels, *band = half + nodes * levels;
    const size_t row = coarse[1]->count * levels;
    size_t firsts[512];
    int fits = radarpd_refine_(coarse[0], fine, row, table->curves_, half, band, firsts);
    for (size_t i = 0; fits && i < fine[0].count; i++)
        fits = radarpd_refine_(coarse[1], fine + 1, levels, half + i * row,
                               sums + i * fine[1].count * levels, band, firsts);
    for (size_t i = 0; fits && i < nodes; i++)
        for (size_t k = 0; k < levels; k++) sums[i * levels + k] += table->offsets_[i];
    const int done = !fits || radarpd_lay_out_(table, sums);
    free(sums);
    return done;
}

/* A value's cell and weights on one of the plane's axes. Returns 0 if it is outside. */
RADARPD_INLINE_ int radarpd_weigh_(const radarpd_plane_ *plane, int i, double x, size_t *cell,
                                   float *w)
{
    const radarpd_axis *axis = plane->axes + i;
    float t = 0;
    if (axis->kind == RADARPD_RANGE) {
        if (!(x >= axis->nodes[0] && x <= axis->nodes[axis->count - 1])) return 0;
        /* A cell's edge is a node, so this search need not wait for the logarithm. */
        size_t passed = 0;
        for (size_t node = 2; node + 2 < axis->count; node++) passed += axis->nodes[node] <= x;
        *cell = passed;
        t = (float)(radarpd_coordinate_(axis, x) - plane->edges[i][*cell]);
    } else if (axis->nodes[ *cell = radarpd_cell_(axis->nodes, 0, axis->count - 1, x)] != x) {
        return 0;
    }
    const float *c = plane->cells[i] + 16 * *cell;
    float own[4];
    for (int j = 0; j < 4; j++) own[j] = (c[j] + t * c[4 + j]) + t * t * (c[8 + j] + t * c[12 + j]);
    memcpy(w, own, sizeof own);
    return 1;
}

/* Fills a window. Returns how many of the `lanes`, given as bits, are at most x. */
typedef size_t radarpd_window_(const float *data, size_t row, const float *a, const float *b,
                               float x, int lanes, float *out);

static inline size_t radarpd_plain_window_(const float *data, size_t row, const float *a,
                                           const float *b, float x, int lanes, float *out)
{
    float sums[8] = {0};
    size_t passed = 0;
    for (int i = 0; i < 4; i++, data += row)
        for (int k = 0; k < 8; k++)
            sums[k] += a[i] * ((b[0] * data[k] + b[1] * data[8 + k]) +
                               (b[2] * data[16 + k] + b[3] * data[24 + k]));
    for (int k = 0; k < 8; k++) passed += (size_t)((sums[k] <= x) & lanes >> k);
    memcpy(out, sums, sizeof sums);
    return passed;
}

/* All that is out of the ordinary is left to the general lookup. */
RADARPD_INLINE_ radarpd_status radarpd_point_on_plane_(radarpd_window_ *window,
                                                       const radarpd_table *table, int wanted,
                                                       double x, double cnr_db, double shape,
                                                       double *out)
{
    const radarpd_plane_ *plane = &table->plane_;
    size_t i, j, own = 0, k = 0;
    float a[4], b[4], lanes[8];
    double s[4], piece[6];
    if (!plane->data || !radarpd_weigh_(plane, 1, shape, &j, b) ||
        !radarpd_weigh_(plane, 0, cnr_db, &i, a) || plane->rough[i * plane->row / 8 + j] ||
        (wanted == RADARPD_SIR_ && !(x >= table->pfa && x <= 1))) {
        const radarpd_setting sea[2] = {{"cnr_db", cnr_db}, {"shape", shape}};
        return radarpd_at_(table, wanted, x, sea, 2, out);
    }
    const float *data = plane->data + i * plane->row + 8 * j;
    const size_t last = table->level_count - 2;
    x = wanted == RADARPD_PD_ ? x - plane->middle : radarpd_level_of_(x, table->pfa);
    const float rounded = (float)(x > 1e20 ? 1e20 : x < -1e20 ? -1e20 : x);
    if (wanted == RADARPD_SIR_) own = (k = radarpd_cell_(table->levels, 0, last, x)) / 5;
    for (size_t guide = 0; wanted == RADARPD_PD_ && guide < plane->guides; guide++)
        own += window(data + guide * plane->window, plane->row, a, b, rounded, 255, lanes);
    if (own > last / 5) own = last / 5;
    data += (plane->guides + own) * plane->window;
    const size_t inner = window(data, plane->row, a, b, rounded, 60, lanes);
    if (wanted == RADARPD_PD_) k = 5 * own + inner < last ? 5 * own + inner : last;
    for (size_t n = 0; n < 4; n++) s[n] = lanes[k - 5 * own + n];
    for (size_t n = 0; n < 6; n++) piece[n] = plane->pieces[8 * k + n];
    x = radarpd_in_piece_(s, piece, x, wanted);
    *out = wanted == RADARPD_PD_ ? radarpd_pd_of_(x, table->pfa) : x + plane->middle;
    return RADARPD_OK;
}

#define RADARPD_BATCH_ 64

#ifdef RADARPD_AVX2_
/* ---- The same steps with AVX2 ---- */

static inline int radarpd_has_avx2_(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

RADARPD_AVX2_ static inline __m256 radarpd_mix_(__m256 p, __m256 q, __m256 r, __m256 s,
                                                const float *w)
{
    const __m256 two = _mm256_fmadd_ps(q, _mm256_set1_ps(w[1]), p * w[0]);
    return _mm256_fmadd_ps(s, _mm256_set1_ps(w[3]), _mm256_fmadd_ps(r, _mm256_set1_ps(w[2]), two));
}

RADARPD_AVX2_ static inline __m256 radarpd_line_(const float *data, const float *w)
{
    return radarpd_mix_(_mm256_loadu_ps(data), _mm256_loadu_ps(data + 8),
                        _mm256_loadu_ps(data + 16), _mm256_loadu_ps(data + 24), w);
}

RADARPD_AVX2_ static inline size_t radarpd_wide_window_(const float *data, size_t row,
                                                        const float *a, const float *b, float x,
                                                        int lanes, float *out)
{
    const __m256 sums =
        radarpd_mix_(radarpd_line_(data, b), radarpd_line_(data + row, b),
                     radarpd_line_(data + 2 * row, b), radarpd_line_(data + 3 * row, b), a);
    const int passed = _mm256_movemask_ps(_mm256_cmp_ps(sums, _mm256_set1_ps(x), _CMP_LE_OQ));
    _mm256_storeu_ps(out, sums);
    return (size_t)__builtin_popcount((unsigned)(passed & lanes));
}

RADARPD_AVX2_ static inline radarpd_status radarpd_wide_one_(const radarpd_table *table, int wanted,
                                                             double x, double cnr_db, double shape,
                                                             double *out)
{
    return radarpd_point_on_plane_(radarpd_wide_window_, table, wanted, x, cnr_db, shape, out);
}

/* A batch goes in passes of independent work. */

typedef __m256d radarpd_4_;
#define RADARPD_ALL_(x) _mm256_set1_pd(x)
#define RADARPD_IF_(a, test, b, then, otherwise)                                                   \
    _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd(a, b, test))

/* 2 to the x, held to 2^-1000 and 2^1000, to 1e-10. */
RADARPD_AVX2_ static inline radarpd_4_ radarpd_exp2_(radarpd_4_ x)
{
    static const double terms[8] = {0.9999999999596,   0.6931471805568,   0.240226512135,
                                    0.05550410906318,  0.009618025613598, 0.001333347848089,
                                    0.000154697291407, 1.530369900138e-05};
    const radarpd_4_ whole = RADARPD_ALL_(6755399441055744.0), least = RADARPD_ALL_(-1000);
    const radarpd_4_ held = _mm256_min_pd(_mm256_max_pd(x, least), -least), shifted = held + whole;
    const radarpd_4_ r = held - _mm256_round_pd(held, 8), square = r * r;
    radarpd_4_ pairs[4];
    for (int i = 0; i < 4; i++)
        pairs[i] = _mm256_fmadd_pd(r, RADARPD_ALL_(terms[2 * i + 1]), RADARPD_ALL_(terms[2 * i]));
    const radarpd_4_ power =
        _mm256_fmadd_pd(_mm256_fmadd_pd(pairs[3], square, pairs[2]), square * square,
                        _mm256_fmadd_pd(pairs[1], square, pairs[0]));
    const __m256i twos = _mm256_slli_epi64(_mm256_castpd_si256(shifted), 52);
    const __m256i bits = _mm256_add_epi64(_mm256_castpd_si256(power), twos);
    return RADARPD_IF_(x, _CMP_ORD_Q, x, _mm256_castsi256_pd(bits), x);
}

/* For ordinary positive numbers, to the precision of a float. */
RADARPD_AVX2_ static inline __m256 radarpd_log_(__m256 x)
{
    const __m256i bits = _mm256_castps_si256(x);
    const __m256i twos =
        _mm256_srai_epi32(_mm256_sub_epi32(bits, _mm256_set1_epi32(0x3F3504F3)), 23);
    const __m256 m = _mm256_castsi256_ps(_mm256_sub_epi32(bits, _mm256_slli_epi32(twos, 23)));
    const __m256 z = (m - 1.0f) / (m + 1.0f), q = z * z;
    const __m256 series =
        z * (2.0f + q * (2.0f / 3 + q * (0.4f + q * (2.0f / 7 + q * (2.0f / 9)))));
    const __m256 whole = _mm256_cvtepi32_ps(twos);
    return _mm256_fmadd_ps(whole, _mm256_set1_ps(0.693359375f), series - whole * 2.12194440e-4f);
}

RADARPD_AVX2_ static inline __m256 radarpd_narrow_(const radarpd_4_ x[2])
{
    return _mm256_set_m128(_mm256_cvtpd_ps(x[1]), _mm256_cvtpd_ps(x[0]));
}

RADARPD_AVX2_ static inline int radarpd_between_(radarpd_4_ x, double low, double high)
{
    return _mm256_movemask_pd(_mm256_and_pd(_mm256_cmp_pd(x, RADARPD_ALL_(low), _CMP_GE_OQ),
                                            _mm256_cmp_pd(x, RADARPD_ALL_(high), _CMP_LE_OQ)));
}

/* Adds each point's cell, times `step`, to its start, and fills in its weights. */
RADARPD_AVX2_ static inline int radarpd_weigh_batch_(const radarpd_plane_ *plane, int which,
                                                     const double *values, int32_t step,
                                                     int32_t *starts, float *weights)
{
    const radarpd_axis *axis = plane->axes + which;
    const float *edges = plane->edges[which], *cells = plane->cells[which];
    const double low = axis->nodes[0], high = axis->nodes[axis->count - 1];
    const double offset = axis->offset_, saturation = axis->saturation_;
    const int in_db = axis->form_ == RADARPD_DECIBELS_;
    const int straight = in_db && offset == 0 && saturation == 0;
    if (axis->kind == RADARPD_LIST || axis->form_ % 2 || edges[0] < -80 ||
        axis->knots_[axis->count] > 80) {
        for (size_t i = 0, cell = 0; i < RADARPD_BATCH_; i++) {
            if (i && values[i] == values[i - 1]) memcpy(weights + 4 * i, weights + 4 * i - 4, 16);
            else if (!radarpd_weigh_(plane, which, values[i], &cell, weights + 4 * i)) return 0;
            starts[i] += (int32_t)cell * step;
        }
        return 1;
    }
    int32_t found[RADARPD_BATCH_], inside = 15;
    float t[RADARPD_BATCH_];
    for (int i = 0; i < RADARPD_BATCH_; i += 8) {
        radarpd_4_ x[2];
        for (int h = 0; h < 2; h++) {
            radarpd_4_ own = _mm256_loadu_pd(values + i + 4 * h);
            inside &= radarpd_between_(own, low, high);
            if (straight) own *= RADARPD_NEPERS_PER_DB_;
            else if (in_db) own = radarpd_exp2_(own * 0.33219280948873623);
            if (saturation != 0) own = _mm256_min_pd(own, RADARPD_ALL_(1e300));
            x[h] = saturation != 0 ? (own + offset) / (1.0 + saturation * own) : own + offset;
        }
        _mm256_storeu_ps(t + i, straight ? radarpd_narrow_(x) : radarpd_log_(radarpd_narrow_(x)));
    }
    for (size_t i = 0, count = radarpd_cells_(axis); i < RADARPD_BATCH_; i += 16) {
        const __m256 y = _mm256_loadu_ps(t + i), z = _mm256_loadu_ps(t + i + 8);
        __m256i a = _mm256_setzero_si256(), b = a;
        for (size_t cell = 1; cell < count; cell++) {
            const __m256 edge = _mm256_set1_ps(edges[cell]);
            a = _mm256_sub_epi32(a, _mm256_castps_si256(_mm256_cmp_ps(y, edge, _CMP_GE_OQ)));
            b = _mm256_sub_epi32(b, _mm256_castps_si256(_mm256_cmp_ps(z, edge, _CMP_GE_OQ)));
        }
        memcpy(found + i, &a, sizeof a), memcpy(found + i + 8, &b, sizeof b);
    }
    for (int i = 0; i < RADARPD_BATCH_; i++) {
        const float *c = cells + 16 * found[i];
        const __m128 own = _mm_set1_ps(t[i] - edges[found[i]]);
        const __m128 upper = _mm_fmadd_ps(_mm_loadu_ps(c + 12), own, _mm_loadu_ps(c + 8));
        const __m128 most = _mm_fmadd_ps(upper, own, _mm_loadu_ps(c + 4));
        _mm_storeu_ps(weights + 4 * i, _mm_fmadd_ps(most, own, _mm_loadu_ps(c)));
    }
    for (int i = 0; i < RADARPD_BATCH_; i++) starts[i] += found[i] * step;
    return inside == 15;
}

/* Fills each point's window, and adds to its count those of the `lanes` that are at most its x. */
RADARPD_AVX2_ static inline void radarpd_windows_(const float *data, size_t row,
                                                  const int32_t *starts, const float *a,
                                                  const float *b, const float *x, int lanes,
                                                  int32_t *counts, float *out)
{
    for (int i = 0; i < RADARPD_BATCH_; i++)
        counts[i] += (int32_t)radarpd_wide_window_(data + starts[i], row, a + 4 * i, b + 4 * i,
                                                   x[i], lanes, out + 8 * i);
}

/* The four floats at each of eight `starts`, as four vectors. */
RADARPD_AVX2_ static inline void radarpd_columns_(const float *from, const int32_t *starts,
                                                  __m256 *to)
{
    const __m256 a =
        _mm256_set_m128(_mm_loadu_ps(from + starts[4]), _mm_loadu_ps(from + starts[0]));
    const __m256 b =
        _mm256_set_m128(_mm_loadu_ps(from + starts[5]), _mm_loadu_ps(from + starts[1]));
    const __m256 c =
        _mm256_set_m128(_mm_loadu_ps(from + starts[6]), _mm_loadu_ps(from + starts[2]));
    const __m256 d =
        _mm256_set_m128(_mm_loadu_ps(from + starts[7]), _mm_loadu_ps(from + starts[3]));
    const __m256 p = _mm256_unpacklo_ps(a, b), q = _mm256_unpacklo_ps(c, d);
    const __m256 r = _mm256_unpackhi_ps(a, b), s = _mm256_unpackhi_ps(c, d);
    to[0] = _mm256_shuffle_ps(p, q, 0x44), to[1] = _mm256_shuffle_ps(p, q, 0xEE);
    to[2] = _mm256_shuffle_ps(r, s, 0x44), to[3] = _mm256_shuffle_ps(r, s, 0xEE);
}

/* radarpd_in_piece_, from rows of: the piece's two SIRs, its two slopes and its two levels. */
RADARPD_AVX2_ static inline radarpd_4_ radarpd_in_pieces_(const float *rows, radarpd_4_ x,
                                                          int to_pd)
{
#define RADARPD_ROW_(i) _mm256_cvtps_pd(_mm_loadu_ps(rows + (i) * RADARPD_BATCH_))
    const radarpd_4_ low = RADARPD_ROW_(0), high = RADARPD_ROW_(1), left = RADARPD_ROW_(2);
    const radarpd_4_ right = RADARPD_ROW_(3), from = RADARPD_ROW_(4), to = RADARPD_ROW_(5);
    const radarpd_4_ rise = high - low, step = to - from;
    if (!to_pd) {
        const radarpd_4_ t = (x - from) / step, both = t * (1.0 - t);
        const radarpd_4_ share =
            (t * t * rise + left * both) / (rise + (left + right - 2.0 * rise) * both);
        const radarpd_4_ inside = low + RADARPD_IF_(x, _CMP_LT_OQ, from, t * left, share * rise);
        return RADARPD_IF_(x, _CMP_GT_OQ, to, high + (t - 1.0) * right, inside);
    }
    const radarpd_4_ gone = x - low, beyond = x - high, twice = rise + rise, area = gone * twice;
    const radarpd_4_ b = _mm256_fmsub_pd(gone, twice - right, left * beyond);
    const radarpd_4_ square = _mm256_fmadd_pd(area + area, _mm256_fmsub_pd(rise, rise, b), b * b);
    const radarpd_4_ root = _mm256_sqrt_pd(_mm256_max_pd(square, _mm256_setzero_pd()));
    const radarpd_4_ run =
        RADARPD_IF_(x, _CMP_GT_OQ, high, beyond, RADARPD_IF_(x, _CMP_GT_OQ, low, area, gone));
    const radarpd_4_ slope =
        RADARPD_IF_(x, _CMP_GT_OQ, high, right, RADARPD_IF_(x, _CMP_GT_OQ, low, b + root, left));
    return RADARPD_IF_(x, _CMP_GT_OQ, high, to, from) + run * step / slope;
}

/* Returns 0, with `out` untouched, if a point is out of the ordinary. */
RADARPD_AVX2_ static inline int radarpd_batch_(const radarpd_table *table, int wanted,
                                               const double *given, const double *cnr_db,
                                               const double *shape, double *out)
{
    enum { N = RADARPD_BATCH_ };
    const radarpd_plane_ *plane = &table->plane_;
    const int32_t last = (int32_t)table->level_count - 2, window = (int32_t)plane->window;
    const double pfa = table->pfa, middle = plane->middle;
    int32_t cells[N] = {0}, own[N] = {0}, starts[N], pieces[N];
    __attribute__((aligned(32))) float a[4 * N], b[4 * N], rounded[N], windows[8 * N], rows[6 * N];
    __attribute__((aligned(32))) double x[N];
    if (!radarpd_weigh_batch_(plane, 0, cnr_db, (int32_t)plane->row, cells, a)) return 0;
    if (!radarpd_weigh_batch_(plane, 1, shape, 8, cells, b)) return 0;
    for (int i = 0; i < N; i += 8) {
        radarpd_4_ both[2] = {_mm256_loadu_pd(given + i), _mm256_loadu_pd(given + i + 4)};
        for (int h = 0; h < 2 && wanted == RADARPD_PD_; h++) {
            _mm256_storeu_pd(x + i + 4 * h, both[h] - middle);
            both[h] = _mm256_min_pd(RADARPD_ALL_(1e20), both[h] - middle);
        }
        for (int h = 0; h < 2 && wanted == RADARPD_SIR_; h++) {
            both[h] = (both[h] - pfa) / (1.0 - both[h]);
            if (radarpd_between_(both[h], 1e-37, 1e37) != 15) return 0;
        }
        const __m256 narrow = radarpd_narrow_(both);
        _mm256_storeu_ps(rounded + i, wanted == RADARPD_PD_ ? narrow : radarpd_log_(narrow));
    }
    if (wanted == RADARPD_PD_) {
        for (size_t guide = 0; guide < plane->guides; guide++)
            radarpd_windows_(plane->data + guide * plane->window, plane->row, cells, a, b, rounded,
                             255, own, windows);
    } else {
        for (int i = 0; i < N; i++) x[i] = rounded[i];
        for (int32_t k = 5; k <= last; k += 5)
            for (int i = 0; i < N; i++) own[i] += rounded[i] >= plane->pieces[8 * k + 4];
    }
    for (int i = 0; i < N; i++) {
        own[i] = own[i] < last / 5 ? own[i] : last / 5;
        starts[i] = cells[i] + own[i] * window, pieces[i] = 5 * own[i];
    }
    radarpd_windows_(plane->data + plane->guides * plane->window, plane->row, starts, a, b, rounded,
                     wanted == RADARPD_PD_ ? 60 : 0, pieces, windows);
    if (wanted == RADARPD_SIR_) {
        memset(pieces, 0, sizeof pieces);
        for (int32_t k = 1; k <= last; k++)
            for (int i = 0; i < N; i++) pieces[i] += rounded[i] >= plane->pieces[8 * k + 4];
        for (int i = 0; i < N; i++)
            pieces[i] = pieces[i] < 5 * own[i] + 4 ? pieces[i] : 5 * own[i] + 4;
    }
    for (int i = 0; i < N; i++) {
        const int32_t k = pieces[i] < last ? pieces[i] : last;
        starts[i] = 8 * i + k - 5 * own[i], pieces[i] = 8 * k;
    }
    for (int i = 0; i < N; i += 8) {
        __m256 s[4], p[8];
        radarpd_columns_(windows, starts + i, s);
        radarpd_columns_(plane->pieces, pieces + i, p);
        radarpd_columns_(plane->pieces + 4, pieces + i, p + 4);
        const __m256 rise = s[2] - s[1], left = p[0] * (s[1] - s[0]) + p[1] * rise;
        const __m256 right = p[3] * (s[3] - s[2]) + p[2] * rise;
        const __m256 first = _mm256_cmp_ps(left, left, _CMP_UNORD_Q);
        const __m256 at_end = rise * rise / _mm256_blendv_ps(left, right, first);
        _mm256_storeu_ps(rows + i, s[1]), _mm256_storeu_ps(rows + N + i, s[2]);
        _mm256_storeu_ps(rows + 2 * N + i, _mm256_blendv_ps(left, at_end, first));
        _mm256_storeu_ps(
            rows + 3 * N + i,
            _mm256_blendv_ps(right, at_end, _mm256_cmp_ps(right, right, _CMP_UNORD_Q)));
        _mm256_storeu_ps(rows + 4 * N + i, p[4]), _mm256_storeu_ps(rows + 5 * N + i, p[5]);
    }
    for (int i = 0; i < N; i += 4) {
        const radarpd_4_ found = radarpd_in_pieces_(rows + i, _mm256_loadu_pd(x + i), wanted);
        _mm256_storeu_pd(x + i,
                         wanted == RADARPD_PD_ ? found * -1.4426950408889634 : found + middle);
    }
    for (int i = 0; i < N && wanted == RADARPD_PD_; i += 4)
        _mm256_storeu_pd(x + i, pfa + (1 - pfa) / (1.0 + radarpd_exp2_(_mm256_loadu_pd(x + i))));
    for (int i = 0; i < N && plane->any_rough; i++)
        if (plane->rough[cells[i] / 8])
            radarpd_wide_one_(table, wanted, given[i], cnr_db[i], shape[i], x + i);
    memcpy(out, x, sizeof x);
    return 1;
}
#endif

static inline radarpd_status radarpd_one_(const radarpd_table *table, int wanted, double x,
                                          double cnr_db, double shape, double *out)
{
#ifdef RADARPD_AVX2_
    if (radarpd_has_avx2_()) return radarpd_wide_one_(table, wanted, x, cnr_db, shape, out);
#endif
    return radarpd_point_on_plane_(radarpd_plain_window_, table, wanted, x, cnr_db, shape, out);
}

static inline radarpd_status radarpd_many_(const radarpd_table *table, int wanted, size_t count,
                                           const double *x, const double *cnr_db,
                                           const double *shape, double *out)
{
    radarpd_status first = table->memory_ ? RADARPD_OK : RADARPD_NOT_LOADED;
    for (size_t i = 0; i < count;) {
        const size_t end = count - i < RADARPD_BATCH_ ? count : i + RADARPD_BATCH_;
#ifdef RADARPD_AVX2_
        if (table->plane_.data && end - i == RADARPD_BATCH_ && radarpd_has_avx2_() &&
            radarpd_batch_(table, wanted, x + i, cnr_db + i, shape + i, out + i))
            i = end;
#endif
        for (; i < end; i++) {
            const radarpd_status own =
                radarpd_one_(table, wanted, x[i], cnr_db[i], shape[i], out + i);
            first = first == RADARPD_OK ? own : first;
        }
    }
    return first;
}

/* ---- Loading ---- */

/* The file's 8-byte words that are still to be read, and where the next number will be kept. */
typedef struct {
    const unsigned char *next;
    size_t left;
    double *kept;
} radarpd_cursor_;

static inline uint64_t radarpd_little_endian_(const unsigned char *bytes, int count)
{
    uint64_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

static inline uint32_t radarpd_crc32_(const unsigned char *bytes, size_t size)
{
    uint32_t steps[256], crc = 0xFFFFFFFFu;
    for (uint32_t i = 0; i < 256; i++) {
        steps[i] = i;
        for (int bit = 0; bit < 8; bit++)
            steps[i] = steps[i] >> 1 ^ (steps[i] & 1 ? 0xEDB88320u : 0u);
    }
    for (size_t i = 0; i < size; i++) crc = crc >> 8 ^ steps[(crc ^ bytes[i]) & 255];
    return ~crc;
}

static inline int radarpd_whole_(double x, double low, double high)
{
    return x >= low && x <= high && x == floor(x);
}

/* Numbers of 8 or 4 bytes, none larger than `most` in size, or NULL. */
static inline const double *radarpd_take_(radarpd_cursor_ *cursor, double count, int bytes,
                                          double most)
{
    if (!radarpd_whole_(count, 0, (double)cursor->left * 8 / bytes)) return NULL;
    double *taken = cursor->kept;
    const size_t size = (size_t)count, words = (size * (size_t)bytes + 7) / 8;
    for (size_t i = 0; i < size; i++) {
        const uint64_t bits = radarpd_little_endian_(cursor->next + i * (size_t)bytes, bytes);
        const uint32_t half = (uint32_t)bits;
        float single;
        memcpy(taken + i, &bits, sizeof bits), memcpy(&single, &half, sizeof half);
        if (bytes == 4) taken[i] = single;
        if (!(fabs(taken[i]) <= most)) return NULL;
    }
    cursor->next += 8 * words, cursor->left -= words, cursor->kept += size;
    return taken;
}

static inline int radarpd_ascends_(const double *x, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (!(x[i] > x[i - 1])) return 0;
    return 1;
}

/* Version 1 has no form in the file, and is given one. */
static inline int radarpd_take_axis_(radarpd_cursor_ *cursor, int form, radarpd_axis *axis)
{
    const double *head = radarpd_take_(cursor, form < 0 ? 5 : 4, 8, 1e9);
    if (!head || !radarpd_whole_(head[1], 0, form < 0 ? 2 : 1)) return 0;
    if (form < 0 && !radarpd_whole_(head[4], 0, 3)) return 0;
    if (!(axis->nodes = radarpd_take_(cursor, head[0], 8, INFINITY))) return 0;
    axis->count = (size_t)head[0], axis->kind = (radarpd_kind)(int)head[1];
    axis->offset_ = head[2], axis->saturation_ = head[3],
    axis->form_ = form < 0 ? (int)head[4] : form;
    axis->order_ = axis->kind == RADARPD_LIST ? 1 : axis->count < 4 ? axis->count : 4;
    if (!radarpd_ascends_(axis->nodes, axis->count)) return 0;
    if (axis->kind == RADARPD_LIST) return 1;
    if (axis->count < 2) return 0;
    for (size_t i = 0; i < axis->count; i++)
        if (!radarpd_finite_(radarpd_coordinate_(axis, axis->nodes[i]))) return 0;
    if (axis->kind == RADARPD_WHOLE_RANGE) return 1;
    axis->knots_ = radarpd_take_(cursor, (double)(axis->count + axis->order_), 8, 1e6);
    return axis->knots_ &&
           radarpd_ascends_(axis->knots_ + axis->order_ - 1, radarpd_cells_(axis) + 1);
}

static inline const double *radarpd_take_array_(radarpd_cursor_ *cursor, const radarpd_table *table,
                                                int of_curves, int bytes)
{
    const double size =
        radarpd_size_(of_curves ? table->axes : table->fine_, table->axis_count, NULL);
    return radarpd_take_(cursor, of_curves ? size * (double)table->level_count : size, bytes, 1e6);
}

/* Copies the strings, with room enough after them that no search can run off their end. */
static inline int radarpd_keep_text_(radarpd_table *table, const void *text, size_t size)
{
    if (!(table->text_ = (char *)calloc(size + RADARPD_MOST_AXES + 4, 1))) return 0;
    memcpy(table->text_, text, table->text_size_ = size);
    const char *name = table->text_;
    for (size_t i = 0; i < table->axis_count; i++, name += strlen(name) + 1)
        table->axes[i].name = table->fine_[i].name = name;
    return 1;
}

static inline radarpd_status radarpd_take_table_(radarpd_cursor_ *cursor, radarpd_table *table)
{
    static const char first_text[] = "pfa\0pulses\0cnr_db\0shape\0detector\0fixed threshold";
    const double *version = radarpd_take_(cursor, 1, 8, 1e9);
    if (version && radarpd_whole_(*version, 3, 1e9)) return RADARPD_NEWER;
    const double *head = radarpd_take_(cursor, 3, 8, 1e9);
    if (!version || !head || !radarpd_whole_(*version, 1, 2)) return RADARPD_DAMAGED;
    if (!radarpd_whole_(head[2], 3, RADARPD_MOST_LEVELS)) return RADARPD_DAMAGED;
    table->level_count = (size_t)head[2];
    table->levels = radarpd_take_(cursor, head[2], 8, 1e3);
    if (!table->levels || !radarpd_ascends_(table->levels, table->level_count))
        return RADARPD_DAMAGED;
    int good = 1;
    if (*version == 1) {
        table->axis_count = 4;
        if (!radarpd_keep_text_(table, first_text, sizeof first_text)) return RADARPD_UNREADABLE;
        for (size_t i = 0; i < 2; i++) {
            table->axes[i].nodes = head + i, table->axes[i].count = table->axes[i].order_ = 1;
            table->fine_[i] = table->axes[i];
        }
        for (int of_curves = 0; of_curves < 2 && good; of_curves++) {
            radarpd_axis *axes = of_curves ? table->axes : table->fine_;
            good = radarpd_take_axis_(cursor, RADARPD_DECIBELS_, axes + 2) &&
                   radarpd_take_axis_(cursor, RADARPD_PLAIN_, axes + 3);
            if (good) table->curves_ = radarpd_take_array_(cursor, table, of_curves, 8);
            if (!of_curves) table->offsets_ = table->curves_;
        }
    } else {
        if (!radarpd_whole_(head[0], 1, RADARPD_MOST_AXES) ||
            !radarpd_whole_(head[1], 0, (double)cursor->left))
            return RADARPD_DAMAGED;
        const size_t words = (size_t)head[1];
        table->axis_count = (size_t)head[0];
        if (!radarpd_keep_text_(table, cursor->next, 8 * words)) return RADARPD_UNREADABLE;
        cursor->next += 8 * words, cursor->left -= words;
        for (size_t i = 0; i < table->axis_count && good; i++)
            good = radarpd_take_axis_(cursor, -1, table->axes + i) &&
                   radarpd_take_axis_(cursor, -1, table->fine_ + i);
        if (good) table->offsets_ = radarpd_take_array_(cursor, table, 0, 8);
        if (good) table->curves_ = radarpd_take_array_(cursor, table, 1, 4);
    }
    for (size_t i = 0; i < table->axis_count && good; i++)
        good = table->axes[i].count &&
               radarpd_find_axis(table, table->axes[i].name) == table->axes + i;
    return good && table->offsets_ && table->curves_ && !cursor->left ? RADARPD_OK
                                                                      : RADARPD_DAMAGED;
}

/* Both the curves and the thresholds must end in these axes, as the format has them. */
static inline int radarpd_has_pfa_range_(const radarpd_table *table)
{
    static const char *const names[3] = {"pfa", "shape", "cnr_db"};
    const size_t last = table->axis_count - 1;
    for (size_t i = 0; i < 3; i++)
        if (i > last || strcmp(table->axes[last - i].name, names[i]) ||
            !table->fine_[last - i].count)
            return 0;
    return table->axes[last].kind == RADARPD_RANGE && table->fine_[last].kind == RADARPD_RANGE;
}

/* The number that a text such as "0.05" starts with, or 0. strtod would depend on the locale. */
static inline double radarpd_decimal_(const char *text)
{
    double digits = 0, divisor = 1;
    for (int past_point = 0; text && (*text == '.' || (*text >= '0' && *text <= '9')); text++) {
        if (*text == '.') past_point = 1;
        else digits = 10 * digits + (*text - '0'), divisor *= past_point ? 10 : 1;
    }
    return digits / divisor;
}

/* The last steps of loading and of binding. */
static inline radarpd_status radarpd_finish_(radarpd_table *table, radarpd_status status)
{
    const radarpd_axis *pfa = status == RADARPD_OK ? radarpd_find_axis(table, "pfa") : NULL;
    const radarpd_axis *pulses = pfa ? radarpd_find_axis(table, "pulses") : NULL;
    if (pulses && pulses->nodes[0] >= 1 && pfa->nodes[0] > 0 && pfa->nodes[pfa->count - 1] < 1) {
        table->pfa = pfa->count == 1 ? pfa->nodes[0] : NAN;
        table->pulses = pulses->count == 1 ? pulses->nodes[0] : NAN;
        while (table->pivot_ + 1 < table->level_count && table->levels[table->pivot_] < 0)
            table->pivot_++;
        table->has_pfa_range_ = radarpd_has_pfa_range_(table);
        table->end_slack_db_ =
            RADARPD_END_SLACK_ * radarpd_decimal_(radarpd_option(table, "tolerance_db"));
        if (radarpd_make_plane_(table)) return RADARPD_OK;
        status = RADARPD_UNREADABLE;
    }
    radarpd_free(table);
    return status == RADARPD_OK ? RADARPD_DAMAGED : status;
}

/* Loads from a file's bytes, which are copied. */
static inline radarpd_status radarpd_load_bytes(radarpd_table *table, const void *data, size_t size)
{
    const size_t start = 40, crc = 4;
    const unsigned char *bytes = (const unsigned char *)data;
    memset(table, 0, sizeof *table);
    if (size < start + 32 + crc || (size - start - crc) % 8 || memcmp(bytes, "RADARPDC", 8) ||
        radarpd_crc32_(bytes, size - crc) != radarpd_little_endian_(bytes + size - crc, 4))
        return RADARPD_DAMAGED;
    /* Each float of 4 bytes becomes a double, and a run may read past the last. */
    if (!(table->memory_ = (double *)calloc(size / 4 + RADARPD_RUN_, sizeof(double))))
        return RADARPD_UNREADABLE;
    radarpd_cursor_ cursor = {bytes + start, (size - start - crc) / 8, table->memory_};
    memcpy(table->digest, bytes + 8, sizeof table->digest);
    return radarpd_finish_(table, radarpd_take_table_(&cursor, table));
}

static inline radarpd_status radarpd_load(radarpd_table *table, const char *path)
{
    radarpd_status status = RADARPD_UNREADABLE;
    FILE *file = fopen(path, "rb");
    memset(table, 0, sizeof *table);
    if (!file) return status;
    const long size = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    void *bytes = size >= 0 && size < 0x7FFFFFFFL ? malloc((size_t)size + 1) : NULL;
    rewind(file);
    if (bytes && fread(bytes, 1, (size_t)size, file) == (size_t)size)
        status = radarpd_load_bytes(table, bytes, (size_t)size);
    free(bytes);
    fclose(file);
    return status;
}

/* ---- Binding ---- */

static inline const double *radarpd_copy_(double **next, const double *from, size_t count)
{
    if (count) memcpy(*next, from, count * sizeof *from);
    return (*next += count) - count;
}

/* Makes `bound` a table of its own, with these axes fixed. It may outlive `table`. */
static inline radarpd_status radarpd_bind(radarpd_table *bound, const radarpd_table *table,
                                          const radarpd_setting *settings, size_t count)
{
    radarpd_point_ point;
    if (bound == table) return RADARPD_SAME_TABLE;
    memset(bound, 0, sizeof *bound);
    const radarpd_status status = radarpd_settle_(table, settings, count, &point, &bound->refused);
    if (status != RADARPD_OK) return status;
    const size_t axes = table->axis_count, levels = table->level_count;
    const size_t offsets = (size_t)radarpd_size_(table->fine_, axes, point.offsets);
    size_t size = offsets + levels * (1 + (size_t)radarpd_size_(table->axes, axes, point.curves));
    for (size_t i = 0; i < axes; i++)
        size += 2 * (table->axes[i].count + table->fine_[i].count + 4);
    double *next = bound->memory_ = (double *)calloc(size + RADARPD_RUN_, sizeof(double));
    bound->refused = NULL, bound->axis_count = axes, bound->level_count = levels;
    memcpy(bound->digest, table->digest, sizeof bound->digest);
    for (size_t i = 0; next && i < 2 * axes; i++) {
        radarpd_axis *axis = (i % 2 ? bound->fine_ : bound->axes) + i / 2;
        *axis = (i % 2 ? table->fine_ : table->axes)[i / 2];
        if (axis->count && point.curves[i / 2].order) {
            axis->kind = RADARPD_LIST, axis->count = axis->order_ = 1;
            axis->nodes = &point.curves[i / 2].value;
        }
        const size_t knots = axis->kind == RADARPD_RANGE ? axis->count + axis->order_ : 0;
        axis->nodes = radarpd_copy_(&next, axis->nodes, axis->count);
        axis->knots_ = radarpd_copy_(&next, axis->knots_, knots);
    }
    if (!next || !radarpd_keep_text_(bound, table->text_, table->text_size_))
        return radarpd_finish_(bound, RADARPD_UNREADABLE);
    bound->levels = radarpd_copy_(&next, table->levels, levels);
    bound->offsets_ = next, bound->curves_ = next + offsets;
    radarpd_reduce_(table, &point, 0, next);
    radarpd_reduce_(table, &point, 1, next + offsets);
    return radarpd_finish_(bound, RADARPD_OK);
}

/* ---- Lookups, once every axis but cnr_db and shape is fixed ---- */

/* Pd at a single-pulse SIR in dB. Any SIR is allowed, and NaN gives NaN. */
static inline radarpd_status radarpd_pd(const radarpd_table *table, double sir_db, double cnr_db,
                                        double shape, double *pd)
{
    return radarpd_one_(table, RADARPD_PD_, sir_db, cnr_db, shape, pd);
}

/* The single-pulse SIR in dB that gives pd: -inf at pd = pfa, and inf at 1. */
static inline radarpd_status radarpd_required_sir(const radarpd_table *table, double pd,
                                                  double cnr_db, double shape, double *sir_db)
{
    return radarpd_one_(table, RADARPD_SIR_, pd, cnr_db, shape, sir_db);
}

/* The threshold on pulse-averaged power over mean interference, linear; for CFAR, the multiplier.
 */
static inline radarpd_status radarpd_threshold(const radarpd_table *table, double cnr_db,
                                               double shape, double *threshold)
{
    const radarpd_axis *axes = table->plane_.axes;
    const radarpd_setting sea[2] = {{"cnr_db", cnr_db}, {"shape", shape}};
    radarpd_place_ at[2];
    double offset = 0;
    if (!table->plane_.data || !radarpd_locate_(axes, cnr_db, at) ||
        !radarpd_locate_(axes + 1, shape, at + 1))
        return radarpd_at_(table, RADARPD_THRESHOLD_, 0, sea, 2, threshold);
    for (size_t i = 0; i < at[0].order; i++)
        for (size_t j = 0; j < at[1].order; j++)
            offset += at[0].weights[i] * at[1].weights[j] *
                      table->offsets_[(at[0].first + i) * axes[1].count + at[1].first + j];
    *threshold = radarpd_threshold_of_(offset, table->pulses);
    return RADARPD_OK;
}

/* Arrays of `count` points, which is the fastest way. The answers may replace one of the inputs.
 * A point that fails gets NaN, the rest are answered, and the status is the first failure's. */
static inline radarpd_status radarpd_pd_array(const radarpd_table *table, size_t count,
                                              const double *sir_db, const double *cnr_db,
                                              const double *shape, double *pd)
{
    return radarpd_many_(table, RADARPD_PD_, count, sir_db, cnr_db, shape, pd);
}

static inline radarpd_status radarpd_required_sir_array(const radarpd_table *table, size_t count,
                                                        const double *pd, const double *cnr_db,
                                                        const double *shape, double *sir_db)
{
    return radarpd_many_(table, RADARPD_SIR_, count, pd, cnr_db, shape, sir_db);
}

/* ---- Lookups on any table, with a setting for each axis that is free ---- */

static inline radarpd_status radarpd_pd_at(const radarpd_table *table, double sir_db,
                                           const radarpd_setting *settings, size_t count,
                                           double *pd)
{
    return radarpd_at_(table, RADARPD_PD_, sir_db, settings, count, pd);
}

static inline radarpd_status radarpd_required_sir_at(const radarpd_table *table, double pd,
                                                     const radarpd_setting *settings, size_t count,
                                                     double *sir_db)
{
    return radarpd_at_(table, RADARPD_SIR_, pd, settings, count, sir_db);
}

/* The target's axes are not needed. */
static inline radarpd_status radarpd_threshold_at(const radarpd_table *table,
                                                  const radarpd_setting *settings, size_t count,
                                                  double *threshold)
{
    return radarpd_at_(table, RADARPD_THRESHOLD_, 0, settings, count, threshold);
}

/* ---- Lookups at a set threshold, on a table that leaves a range of pfa free ---- */

/* Pd at the threshold or multiplier v, with a setting for each free axis but pfa. With an SIR of
 * -INFINITY it is the real Pfa, and the target's axes are not needed. NaN in either gives NaN. */
static inline radarpd_status radarpd_survival_at(const radarpd_table *table, double v,
                                                 double sir_db, const radarpd_setting *settings,
                                                 size_t count, double *p)
{
    radarpd_point_ point;
    const char *refused;
    radarpd_status status = radarpd_check_pfa_range_(table);
    *p = NAN;
    for (size_t i = 0; i < count && status == RADARPD_OK; i++)
        if (settings[i].name && !strcmp(settings[i].name, "pfa")) status = RADARPD_PFA_GIVEN;
    if (status == RADARPD_OK) status = radarpd_settle_(table, settings, count, &point, &refused);
    if (status != RADARPD_OK) return status;
    const int has_target = sir_db > -INFINITY;
    for (size_t i = 0; i + 1 < table->axis_count; i++)
        if (!point.curves[i].order && (has_target || table->fine_[i].count))
            return RADARPD_NOT_BOUND;
    const double pulses = point.curves[radarpd_find_axis(table, "pulses") - table->axes].value;
    return radarpd_survival_(table, &point, pulses, v, sir_db, p);
}

/* The same, and faster, once every axis but cnr_db, shape and pfa is fixed. */
static inline radarpd_status radarpd_survival(const radarpd_table *table, double v, double sir_db,
                                              double cnr_db, double shape, double *p)
{
    const radarpd_setting sea[2] = {{"cnr_db", cnr_db}, {"shape", shape}};
    radarpd_point_ point;
    int ordinary = table->has_pfa_range_;
    for (size_t i = 0; ordinary && i + 3 < table->axis_count; i++)
        ordinary = table->axes[i].count == 1 && table->fine_[i].count < 2;
    for (size_t i = 0, at = table->axis_count - 3; ordinary && i < 2; i++, at++)
        ordinary = radarpd_locate_(table->fine_ + at, sea[i].value, point.offsets + at) &&
                   (sir_db == -INFINITY ||
                    radarpd_locate_(table->axes + at, sea[i].value, point.curves + at));
    return ordinary ? radarpd_survival_(table, &point, table->pulses, v, sir_db, p)
                    : radarpd_survival_at(table, v, sir_db, sea, 2, p);
}

/* For arrays, by the rules of radarpd_pd_array. It is no faster than its single points. */
static inline radarpd_status radarpd_survival_array(const radarpd_table *table, size_t count,
                                                    const double *v, const double *sir_db,
                                                    const double *cnr_db, const double *shape,
                                                    double *p)
{
    radarpd_status first = radarpd_check_pfa_range_(table);
    for (size_t i = 0; i < count; i++) {
        const radarpd_status own =
            radarpd_survival(table, v[i], sir_db[i], cnr_db[i], shape[i], p + i);
        first = first == RADARPD_OK ? own : first;
    }
    return first;
}

#endif
