/* The inner loops of batches.py, which explains them and prepares their arrays. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <math.h>
#include <stdint.h>

/* The layout of Layout.dtype. */
struct batch {
    int64_t count;
    double weight, minimum, maximum, mean, deviation;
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

static void measure(struct batch *batch, const double *values, const double *weights, size_t count)
{
    double minimum = values[0], maximum = values[0], weight = 0;
    for (size_t i = 0; i < count; i++) {
        minimum = Py_MIN(minimum, values[i]);
        maximum = Py_MAX(maximum, values[i]);
        weight += weights ? weights[i] : 1;
    }
    *batch = (struct batch){(int64_t)count, weight, minimum, maximum, 0, 0};

    double scale = scale_of(batch), origin = values[count / 2] * scale, sum = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        double offset = values[i] * scale - origin;
        double term = weights ? offset * (weights[i] / weight) : offset;
        sum += term;
        squares += term * offset;
    }
    double total = weights ? 1 : weight, shift = sum / total;
    set_moments(batch, scale, origin + shift, squares / total - shift * shift);
}

static void condense_row(struct batch *batch, struct layout layout, const double *values,
                         const double *weights, size_t count, double draw)
{
    measure(batch, values, weights, count);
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

static void merge_sketches(double *merged, struct layout layout, const double *sketches[2],
                           const double shares[2], double draw)
{
    size_t next[2] = {0, 0}, cells = layout.cell_count;
    double reached = 0, value = 0;
    for (size_t cell = 0; cell < cells; cell++) {
        double target = drawn_rank(layout, cell, draw);
        while (reached <= target && next[0] + next[1] < 2 * cells) {
            int side = next[0] == cells ||
                       (next[1] < cells && sketches[1][next[1]] < sketches[0][next[0]]);
            value = sketches[side][next[side]];
            reached += shares[side] * width(layout, next[side]++);
        }
        merged[cell] = value;
    }
}

static void merge_pair(struct batch *merged, struct layout layout, const struct batch *a,
                       const struct batch *b, double draw)
{
    double weight = a->weight + b->weight, shares[2] = {a->weight / weight, b->weight / weight};
    *merged = (struct batch){a->count + b->count, weight, fmin(a->minimum, b->minimum),
                             fmax(a->maximum, b->maximum), 0, 0};
    double scale = scale_of(merged), gap = b->mean * scale - a->mean * scale;
    double first = a->deviation * scale, second = b->deviation * scale;
    set_moments(merged, scale, shares[0] * (a->mean * scale) + shares[1] * (b->mean * scale),
                shares[0] * first * first + shares[1] * (second * second + shares[0] * gap * gap));
    size_t skip = layout.threshold_count;
    for (size_t t = 0; t < skip; t++)
        merged->rest[t] = shares[0] * a->rest[t] + shares[1] * b->rest[t];
    merge_sketches(merged->rest + skip, layout, (const double *[]){a->rest + skip, b->rest + skip},
                   shares, draw);
}

static PyObject *condense(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, VALUES, WEIGHTS, DRAWS, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    if (!PyArg_ParseTuple(arguments, "y*y*y*z*y*w*", in, in + 1, in + 2, in + 3, in + 4, in + 5))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    const double *values = in[VALUES].buf, *weights = in[WEIGHTS].buf, *draws = in[DRAWS].buf;
    size_t rows = doubles_in(in + DRAWS);
    Py_BEGIN_ALLOW_THREADS
    for (size_t row = 0; row < rows; row++) {
        size_t size = doubles_in(in + VALUES) / rows;
        condense_row(batch_at(in + OUTPUT, layout, row), layout, values + row * size,
                     weights ? weights + row * size : NULL, size, draws[row]);
    }
    Py_END_ALLOW_THREADS
    release(in, COUNT);
    Py_RETURN_NONE;
}

static PyObject *merge(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, PAIRS, DRAWS, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*w*", in, in + 1, in + 2, in + 3, in + 4))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    const double *draws = in[DRAWS].buf;
    for (size_t row = 0; row < doubles_in(in + DRAWS); row++)
        merge_pair(batch_at(in + OUTPUT, layout, row), layout, batch_at(in + PAIRS, layout, 2 * row),
                   batch_at(in + PAIRS, layout, 2 * row + 1), draws[row]);
    release(in, COUNT);
    Py_RETURN_NONE;
}

static PyObject *fractions_up_to(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    enum { THRESHOLDS, EDGES, BATCHES, OUTPUT, COUNT };
    Py_buffer in[COUNT];
    double limit;
    if (!PyArg_ParseTuple(arguments, "y*y*y*dw*", in, in + 1, in + 2, &limit, in + 3))
        return NULL;
    struct layout layout = layout_of(in + THRESHOLDS, in + EDGES);
    double *fractions = in[OUTPUT].buf, below = -INFINITY, above = INFINITY;
    for (size_t row = 0; row < doubles_in(in + OUTPUT); row++) {
        const double *sketch = batch_at(in + BATCHES, layout, row)->rest + layout.threshold_count;
        size_t low = 0;
        for (size_t span = layout.cell_count; span > 1; span -= span / 2)
            low += sketch[low + span / 2] <= limit ? span / 2 : 0;
        low += sketch[low] <= limit;
        fractions[row] = layout.edges[low];
        if (low > 0)
            below = Py_MAX(below, sketch[low - 1]);
        if (low < layout.cell_count)
            above = Py_MIN(above, sketch[low]);
    }
    release(in, COUNT);
    return Py_BuildValue("dd", below, above);
}

static PyMethodDef functions[] = {
    {"condense", condense, METH_VARARGS, NULL},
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
