/* The checksum by which stream.py recognises replications with identical values. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <stdint.h>
#include <string.h>

/* Hashes run side by side, so that each need not wait for the one before. */
enum { LANES = 4 };
enum { ENOUGH_CHANGES = 64 };

static uint64_t stirred(uint64_t hash, uint64_t bits)
{
    hash = (hash ^ bits) * 0x9E3779B97F4A7C15u;
    return hash << 29 | hash >> 35;
}

static uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* The checksum with these numbers added, and how often one differs from the one before, up to
 * ENOUGH_CHANGES. */
static PyObject *digest(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer numbers;
    unsigned long long checksum, changes = 0;
    if (!PyArg_ParseTuple(arguments, "y*K", &numbers, &checksum))
        return NULL;
    const double *value = numbers.buf;
    size_t count = (size_t)numbers.len / sizeof *value, i = 0;
    uint64_t hashes[LANES] = {1, 2, 3, 4};
    for (; i + LANES <= count; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            hashes[lane] = stirred(hashes[lane], bits_of(value[i + lane]));
    for (; i < count; i++)
        hashes[0] = stirred(hashes[0], bits_of(value[i]));
    for (size_t lane = 0; lane < LANES; lane++)
        checksum = stirred(checksum, hashes[lane]);
    for (i = 1; i < count && changes < ENOUGH_CHANGES; i++)
        changes += value[i] != value[i - 1];
    PyBuffer_Release(&numbers);
    return Py_BuildValue("KK", checksum, changes);
}

static PyMethodDef functions[] = {
    {"digest", digest, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_checksum", .m_methods = functions};

PyMODINIT_FUNC PyInit__checksum(void)
{
    return PyModuleDef_Init(&module);
}
