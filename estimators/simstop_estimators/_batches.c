/* The inner loops of batches.py, which explains them and prepares their arrays. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

/* Sums run side by side, so that each need not wait for the one before. */
enum { LANES = 4 };
enum { DRAW_BYTES = 4 };
enum { OCTAVES = 4, PARTS = 1 << OCTAVES };

/* The layouts of SWING and Layout.dtype. */
struct swing {
    double size, cross, imbalance;
};

struct batch {
    int64_t count;
    double weight, minimum, maximum, mean, deviation, rise, fall;
    struct swing swings[OCTAVES];
    double rest[]; /* The exceedances, then the sketch. */
};

struct layout {
    const double *thresholds, *edges;
    size_t threshold_count, cell_count;
};

static size_t doubles_in(const Py_buffer *buffer)
{
    return (size_t)buffer->len / sizeof(double);
}

static struct layout layout_of(const Py_buffer *thresholds, const Py_buffer *edges)
{
    size_t edge_count = doubles_in(edges);
    return (struct layout){thresholds->buf, edges->buf, doubles_in(thresholds),
                           edge_count ? edge_count - 1 : 0};
}

static size_t batch_size(struct layout layout)
{
    return sizeof(struct batch) + (layout.threshold_count + layout.cell_count) * sizeof(double);
}

static struct batch *batch_at(const Py_buffer *batches, struct layout layout, size_t index)
{
    return (struct batch *)((char *)batches->buf + index * batch_size(layout));
}

static void release(Py_buffer *buffers, int count)
{
    while (count--)
        PyBuffer_Release(&buffers[count]);
}

static double width(struct layout layout, size_t cell)
{
    return layout.edges[cell + 1] - layout.edges[cell];
}

static double drawn_rank(struct layout layout, size_t cell, double draw)
{
    return layout.edges[cell] + draw * width(layout, cell);
}

/* A uniform number from four random bytes, turned round where the data falls, so that mirrored
 * data draws alike. */
static double draw_from(const Py_buffer *bits, size_t row, int falling)
{
    const unsigned char *byte = (const unsigned char *)bits->buf + DRAW_BYTES * row;
    uint32_t whole = byte[0] | (uint32_t)byte[1] << 8 | (uint32_t)byte[2] << 16 | (uint32_t)byte[3] << 24;
    return fabs(falling - (whole + 0.5) * 0x1p-32);
}

/* A power of two that brings a batch's values near 1, where squares neither overflow nor vanish. */
static double scale_of(const struct batch *batch)
{
    int exponent;
    frexp(fmax(-batch->minimum, batch->maximum), &exponent);
    return ldexp(1, -Py_MAX(exponent, -1000));
}

static void set_moments(struct batch *batch, double scale, double mean, double variance)
{
    batch->mean = fmin(fmax(mean / scale, batch->minimum), batch->maximum);
    batch->deviation = sqrt(fmax(variance, 0)) / scale;
}

static void find_extremes(struct batch *batch, const double *values, size_t count)
{
    double low[LANES], high[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        low[lane] = high[lane] = values[0];
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            low[lane] = Py_MIN(low[lane], values[i + lane]);
            high[lane] = Py_MAX(high[lane], values[i + lane]);
        }
    for (; i < count; i++) {
        low[0] = Py_MIN(low[0], values[i]);
        high[0] = Py_MAX(high[0], values[i]);
    }
    batch->minimum = fmin(fmin(low[0], low[1]), fmin(low[2], low[3]));
    batch->maximum = fmax(fmax(high[0], high[1]), fmax(high[2], high[3]));
}

static void measure_plain(struct batch *batch, const double *values, size_t count)
{
    double scale = scale_of(batch), origin = values[count / 2] * scale;
    double sums[LANES] = {0}, squares[LANES] = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            double offset = values[i + lane] * scale - origin;
            sums[lane] += offset;
            squares[lane] += offset * offset;
        }
    for (; i < count; i++) {
        double offset = values[i] * scale - origin;
        sums[0] += offset;
        squares[0] += offset * offset;
    }
    batch->weight = (double)count;
    double shift = (sums[0] + sums[1] + (sums[2] + sums[3])) / batch->weight;
    double spread = (squares[0] + squares[1] + (squares[2] + squares[3])) / batch->weight;
    set_moments(batch, scale, origin + shift, spread - shift * shift);
}

static void measure_weighted(struct batch *batch, const double *values, const double *weights,
                             size_t count)
{
    double scale = scale_of(batch), origin = values[count / 2] * scale;
    double weight = 0, shift = 0, spread = 0;
    for (size_t i = 0; i < count; i++)
        weight += weights[i];
    for (size_t i = 0; i < count; i++) {
        double offset = values[i] * scale - origin, term = offset * (weights[i] / weight);
        shift += term;
        spread += term * offset;
    }
    batch->weight = weight;
    set_moments(batch, scale, origin + shift, spread - shift * shift);
}

static void find_steps(struct batch *batch, const double *values, size_t count)
{
    double low[LANES] = {0}, high[LANES] = {0};
    size_t i = 1;
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            double step = values[i + lane] - values[i + lane - 1];
            low[lane] = Py_MIN(low[lane], step);
            high[lane] = Py_MAX(high[lane], step);
        }
    for (; i < count; i++) {
        low[0] = Py_MIN(low[0], values[i] - values[i - 1]);
        high[0] = Py_MAX(high[0], values[i] - values[i - 1]);
    }
    batch->rise = fmin(fmax(fmax(high[0], high[1]), fmax(high[2], high[3])), DBL_MAX);
    batch->fall = fmin(-fmin(fmin(low[0], low[1]), fmin(low[2], low[3])), DBL_MAX);
}

/* A level such as a queue's length moves by one at a time, so steps in one direction add up. */
static void find_climbs(struct batch *batch, const double *values, size_t count)
{
    double rise = 0, fall = 0, foot = values[0], top = values[0];
    for (size_t i = 1; i < count; i++) {
        foot = values[i] < values[i - 1] ? values[i] : foot;
        top = values[i] > values[i - 1] ? values[i] : top;
        rise = Py_MAX(rise, values[i] - foot);
        fall = Py_MAX(fall, top - values[i]);
    }
    batch->rise = fmin(rise, DBL_MAX);
    batch->fall = fmin(fall, DBL_MAX);
}

/* A stretch of a batch: its share of the weight, and that share times its mean offset. */
struct part {
    double share, term;
};

static struct part part_of(const struct batch *batch, const double *values, const double *weights,
                           size_t count, double scale)
{
    double origin = batch->mean * scale, sums[LANES] = {0}, share = 0;
    size_t i = 0;
    if (weights) {
        for (; i < count; i++) {
            share += weights[i] / batch->weight;
            sums[0] += (values[i] * scale - origin) * (weights[i] / batch->weight);
        }
        return (struct part){share, sums[0]};
    }
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += values[i + lane] * scale - origin;
    for (; i < count; i++)
        sums[0] += values[i] * scale - origin;
    return (struct part){(double)count / batch->weight,
                         (sums[0] + sums[1] + (sums[2] + sums[3])) / batch->weight};
}

static void measure_swings(struct batch *batch, const double *values, const double *weights,
                           size_t count)
{
    struct part parts[PARTS];
    double scale = scale_of(batch);
    for (size_t k = 0; k < PARTS; k++) {
        size_t start = k * count / PARTS, size = (k + 1) * count / PARTS - start;
        parts[k] = part_of(batch, values + start, weights ? weights + start : NULL, size, scale);
    }
    for (size_t octave = OCTAVES; octave--;) {
        double squares = 0, cross = 0, imbalance = 0;
        for (size_t k = 0; k < (size_t)1 << octave; k++) {
            struct part a = parts[2 * k], b = parts[2 * k + 1];
            parts[k] = (struct part){a.share + b.share, a.term + b.term};
            squares += (b.term - a.term) * (b.term - a.term);
            cross += (b.term - a.term) * (b.share - a.share);
            imbalance += (b.share - a.share) * (b.share - a.share);
        }
        batch->swings[octave] = (struct swing){sqrt(squares) / scale, cross / scale, imbalance};
    }
}

static void condense_row(struct batch *batch, struct layout layout, const double *values,
                         const double *weights, size_t count, double draw)
{
    *batch = (struct batch){.count = (int64_t)count, .minimum = values[0], .maximum = values[count - 1]};
    if (!layout.cell_count) /* With a sketch, the values come sorted. */
        find_extremes(batch, values, count);
    if (weights)
        measure_weighted(batch, values, weights, count);
    else
        measure_plain(batch, values, count);
    for (size_t t = 0; t < layout.threshold_count; t++) {
        double above = 0;
        for (size_t i = 0; i < count; i++)
            above += (values[i] > layout.thresholds[t]) * (weights ? weights[i] : 1);
        batch->rest[t] = above / batch->weight;
    }
    double *sketch = batch->rest + layout.threshold_count, passed = 0;
    for (size_t cell = 0, i = 0; cell < layout.cell_count; cell++) {
        double target = drawn_rank(layout, cell, draw) * batch->weight;
        if (!weights)
            i = Py_MIN((size_t)target, count - 1);
        while (weights && i < count - 1 && passed + weights[i] <= target)
            passed += weights[i++];
        sketch[cell] = values[i];
    }
}

/* Takes the smaller of the two next values until each cell's rank is passed. Which step comes next
 * is a coin toss to the processor, so each is worked out by arithmetic, and not by a branch. */
static void merge_sketches(double *merged, struct layout layout, const double *sketches[2],
                           const double shares[2], double draw)
{
    size_t next[2] = {0, 0}, cells = layout.cell_count, cell = 0;
    double reached = 0, value = 0;
    while (cell < cells && next[0] + next[1] < 2 * cells) {
        size_t first = next[0], second = next[1];
        size_t side = first == cells || second == cells ? first == cells
                                                        : sketches[1][second] < sketches[0][first];
        size_t taken = first + side * (second - first);
        next[0] = first + 1 - side;
        next[1] = second + side;
        value = sketches[side][taken];
        reached += shares[side] * width(layout, taken);
        merged[cell] = value;
        cell += reached > drawn_rank(layout, cell, draw);
        while (cell < cells && reached > drawn_rank(layout, cell, draw))
            merged[cell++] = value;
    }
    while (cell < cells)
        merged[cell++] = value;
}

static void merge_swings(struct batch *merged, const struct batch *halves[2], const double shares[2])
{
    double scale = scale_of(merged), offsets[2];
    for (size_t side = 0; side < 2; side++)
        offsets[side] = halves[side]->mean * scale - merged->mean * scale;
    double gap = shares[1] * offsets[1] - shares[0] * offsets[0], tilt = shares[1] - shares[0];
    merged->swings[0] = (struct swing){fabs(gap) / scale, gap * tilt / scale, tilt * tilt};
    for (size_t octave = 1; octave < OCTAVES; octave++) {
        double squares = 0, cross = 0, imbalance = 0;
        for (size_t side = 0; side < 2; side++) {
            struct swing own = halves[side]->swings[octave - 1];
            double size = own.size * scale, factor = shares[side] * shares[side];
            double moved = own.cross * scale + offsets[side] * own.imbalance;
            squares += factor * (size * size + offsets[side] * (own.cross * scale + moved));
            cross += factor * moved;
            imbalance += factor * own.imbalance;
        }
        merged->swings[octave] =
            (struct swing){sqrt(fmax(squares, 0)) / scale, cross / scale, imbalance};
    }
}

static void merge_pair(struct batch *merged, struct layout layout, const struct batch *a,
                       const struct batch *b, double draw)
{
    double weight = a->weight + b->weight, shares[2] = {a->weight / weight, b->weight / weight};
    *merged = (struct batch){.count = a->count + b->count,
                             .weight = weight,
                             .minimum = fmin(a->minimum, b->minimum),
                             .maximum = fmax(a->maximum, b->maximum),
                             .rise = fmax(a->rise, b->rise),
                             .fall = fmax(a->fall, b->fall)};
    double scale = scale_of(merged), gap = b->mean * scale - a->mean * scale;
    double first = a->deviation * scale, second = b->deviation * scale;
    set_moments(merged, scale, shares[0] * (a->mean * scale) + shares[1] * (b->mean * scale),
                shares[0] * first * first + shares[1] * (second * second + shares[0] * gap * gap));
    merge_swings(merged, (const struct batch *[]){a, b}, shares);
    size_t skip = layout.threshold_count;
    for (size_t t = 0; t < skip; t++)
        merged->rest[t] = shares[0] * a->rest[t] + shares[1] * b->rest[t];
    merge_sketches(merged->rest + skip, layout, (const double *[]){a->rest + skip, b->rest + skip},
                   shares, draw);
}

static PyObject *condense(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, UNSORTED, UNSORTED_WEIGHTS, VALUES, WEIGHTS, BITS, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    if (!PyArg_ParseTuple(arguments, "y*y*y*z*y*z*y*w*", in, in + 1, in + 2, in + 3, in + 4, in + 5,
                          in + 6, in + 7))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    const double *values = in[VALUES].buf, *weights = in[WEIGHTS].buf, *unsorted = in[UNSORTED].buf;
    const double *unsorted_weights = in[UNSORTED_WEIGHTS].buf;
    size_t rows = (size_t)in[BITS].len / DRAW_BYTES;
    Py_BEGIN_ALLOW_THREADS
    for (size_t row = 0; row < rows; row++) {
        size_t size = doubles_in(in + VALUES) / rows, start = row * size;
        struct batch *batch = batch_at(in + OUTPUT, layout, row);
        double draw = draw_from(in + BITS, row, unsorted[start] > unsorted[start + size - 1]);
        condense_row(batch, layout, values + start, weights ? weights + start : NULL, size, draw);
        (weights ? find_climbs : find_steps)(batch, unsorted + start, size);
        measure_swings(batch, unsorted + start, weights ? unsorted_weights + start : NULL, size);
    }
    Py_END_ALLOW_THREADS
    release(in, COUNT);
    Py_RETURN_NONE;
}

static PyObject *merge(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, PAIRS, BITS, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*w*", in, in + 1, in + 2, in + 3, in + 4))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    for (size_t row = 0; row < (size_t)in[BITS].len / DRAW_BYTES; row++) {
        const struct batch *a = batch_at(in + PAIRS, layout, 2 * row);
        const struct batch *b = batch_at(in + PAIRS, layout, 2 * row + 1);
        merge_pair(batch_at(in + OUTPUT, layout, row), layout, a, b,
                   draw_from(in + BITS, row, a->mean > b->mean));
    }
    release(in, COUNT);
    Py_RETURN_NONE;
}

/* Of the sorted values from `low` to `high`, the place of the first that is above the limit. */
static size_t first_above(const double *values, size_t low, size_t high, double limit)
{
    if (low == high)
        return low;
    for (size_t span = high - low; span > 1; span -= span / 2)
        low += values[low + span / 2] <= limit ? span / 2 : 0;
    return low + (values[low] <= limit);
}

static const double *sketch_at(const Py_buffer *batches, struct layout layout, size_t index)
{
    return batch_at(batches, layout, index)->rest + layout.threshold_count;
}

static PyObject *fractions_up_to(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, BATCHES, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    double limit;
    if (!PyArg_ParseTuple(arguments, "y*y*y*dw*", in, in + 1, in + 2, &limit, in + 3))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    double *fractions = in[OUTPUT].buf, above = INFINITY;
    for (size_t row = 0; row < doubles_in(in + OUTPUT); row++) {
        const double *sketch = sketch_at(in + BATCHES, layout, row);
        size_t cell = first_above(sketch, 0, layout.cell_count, limit);
        fractions[row] = layout.edges[cell];
        if (cell < layout.cell_count)
            above = Py_MIN(above, sketch[cell]);
    }
    release(in, COUNT);
    return PyFloat_FromDouble(above);
}

/* The cells of one sketch that may still hold the quantile. */
struct candidates {
    const double *sketch;
    double share;
    size_t low, split, high;
};

/* As quickselect: each pivot is one of the candidates, and rules out itself and one side. */
static double select_quantile(struct candidates *rows, size_t count, struct layout layout,
                              size_t likely_cell, double p)
{
    double found = -INFINITY, settled = 0;
    for (size_t row = 0; row < count; row++)
        found = Py_MAX(found, rows[row].sketch[layout.cell_count - 1]);
    for (uint64_t step = 1; count; step++) {
        const struct candidates *chosen = rows + (step * 0x9E3779B97F4A7C15u >> 32) % count;
        int is_open = chosen->low <= likely_cell && likely_cell < chosen->high;
        double pivot = chosen->sketch[is_open ? likely_cell : (chosen->low + chosen->high) / 2];
        double reached = settled;
        for (struct candidates *row = rows; row < rows + count; row++) {
            row->split = first_above(row->sketch, row->low, row->high, pivot);
            reached += row->share * layout.edges[row->split];
        }
        if (reached >= p)
            found = pivot;
        size_t kept = 0;
        for (struct candidates *row = rows; row < rows + count; row++) {
            *(reached >= p ? &row->high : &row->low) = row->split;
            if (reached >= p && row->low < row->high && row->sketch[row->high - 1] == pivot)
                row->high = first_above(row->sketch, row->low, row->high, nextafter(pivot, -INFINITY));
            if (row->low < row->high)
                rows[kept++] = *row;
            else
                settled += row->share * layout.edges[row->low];
        }
        count = kept;
    }
    return found;
}

static PyObject *quantile(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, BATCHES, SHARES, COUNT };
    Py_buffer in[COUNT];
    double p;
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*d", in, in + 1, in + 2, in + 3, &p))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    size_t count = doubles_in(in + SHARES);
    struct candidates *rows = PyMem_Calloc(count, sizeof *rows);
    double found = NAN;
    if (rows) {
        const double *shares = in[SHARES].buf;
        Py_BEGIN_ALLOW_THREADS
        for (size_t row = 0; row < count; row++)
            rows[row] = (struct candidates){sketch_at(in + BATCHES, layout, row), shares[row], 0, 0,
                                            layout.cell_count};
        size_t likely_cell = first_above(layout.edges, 1, layout.cell_count, p) - 1;
        found = select_quantile(rows, count, layout, likely_cell, p);
        Py_END_ALLOW_THREADS
    }
    release(in, COUNT);
    if (!rows)
        return PyErr_NoMemory();
    PyMem_Free(rows);
    return PyFloat_FromDouble(found);
}

static PyMethodDef functions[] = {
    {"condense", condense, METH_VARARGS, NULL},
    {"quantile", quantile, METH_VARARGS, NULL},
    {"merge", merge, METH_VARARGS, NULL},
    {"fractions_up_to", fractions_up_to, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_batches", .m_methods = functions};

PyMODINIT_FUNC PyInit__batches(void)
{
    return PyModuleDef_Init(&module);
}
