/* The marker updates of the extended P-square algorithm; Raatikainen, equations 1 and 2. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <string.h>

struct markers {
    size_t count;
    const double *probability;
    double *height;
    double *position; /* Counted from 1, so the last is the number of values so far. */
};

static void adjust(const struct markers *m, size_t i, double step)
{
    double *q = m->height + i, *n = m->position + i;
    double right = (q[1] - q[0]) / (n[1] - n[0]), left = (q[0] - q[-1]) / (n[0] - n[-1]);
    double parabolic = q[0] + step / (n[1] - n[-1]) *
                                  ((n[0] - n[-1] + step) * right + (n[1] - n[0] - step) * left);
    if (q[-1] < parabolic && parabolic < q[1])
        q[0] = parabolic;
    else
        q[0] += step > 0 ? right : -left;
    n[0] += step;
}

static void observe(const struct markers *m, double value)
{
    size_t last = m->count - 1;
    double *height = m->height, *position = m->position;
    if (value < height[0])
        height[0] = value;
    if (value > height[last])
        height[last] = value;
    for (size_t i = 1; i < last; i++)
        position[i] += height[i] > value;
    double earlier = position[last]++;

    for (size_t i = 1; i < last; i++) {
        double lag = 1 + earlier * m->probability[i] - position[i];
        if (lag >= 1 && position[i + 1] - position[i] > 1)
            adjust(m, i, 1);
        else if (lag <= -1 && position[i] - position[i - 1] > 1)
            adjust(m, i, -1);
    }
}

static PyObject *update(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer arrays[5];
    enum { PROBABILITIES, HEIGHTS, POSITIONS, SEGMENTS, HISTORY };
    if (!PyArg_ParseTuple(arguments, "y*w*w*y*w*", arrays, arrays + 1, arrays + 2, arrays + 3,
                          arrays + 4))
        return NULL;
    size_t row_bytes = (size_t)arrays[PROBABILITIES].len;
    size_t rows = row_bytes ? (size_t)arrays[HISTORY].len / row_bytes : 0;
    int fits = rows && row_bytes >= 3 * sizeof(double) &&
               (size_t)arrays[HEIGHTS].len == row_bytes &&
               (size_t)arrays[POSITIONS].len == row_bytes;
    if (fits) {
        struct markers m = {row_bytes / sizeof(double), arrays[PROBABILITIES].buf,
                            arrays[HEIGHTS].buf, arrays[POSITIONS].buf};
        size_t length = (size_t)arrays[SEGMENTS].len / sizeof(double) / rows;
        const double *value = arrays[SEGMENTS].buf;
        Py_BEGIN_ALLOW_THREADS
        for (size_t row = 0; row < rows; row++) {
            for (size_t i = 0; i < length; i++)
                observe(&m, *value++);
            memcpy((char *)arrays[HISTORY].buf + row * row_bytes, m.height, row_bytes);
        }
        Py_END_ALLOW_THREADS
    }
    for (int i = 0; i <= HISTORY; i++)
        PyBuffer_Release(&arrays[i]);
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the arrays' sizes do not fit together");
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {{"update", update, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_markers", .m_methods = functions};

PyMODINIT_FUNC PyInit__markers(void)
{
    return PyModuleDef_Init(&module);
}
