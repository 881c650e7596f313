/* The reference queues' inner loops. queues.py and networks.py prepare and check the arrays. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <math.h>
#include <stdint.h>

/* Lindley's recursion. Turns each gap until the next arrival into that customer's wait.
 * Work beyond `room` is lost. */
static PyObject *waits(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer services, gaps;
    double work, room = INFINITY;
    if (!PyArg_ParseTuple(arguments, "y*w*d|d", &services, &gaps, &work, &room))
        return NULL;
    const double *service = services.buf;
    double *slot = gaps.buf;
    size_t count = (size_t)Py_MIN(services.len, gaps.len) / sizeof(double);
    for (size_t i = 0; i < count; i++) {
        double left = work + (service[i] - slot[i]);
        slot[i] = work;
        work = (left + fabs(left)) / 2; /* A branch here would often be mispredicted. */
        work = Py_MIN(work, room);
    }
    PyBuffer_Release(&services);
    PyBuffer_Release(&gaps);
    return PyFloat_FromDouble(work);
}

enum { MOST_NODES = 8 };
enum discipline { IN_ORDER, ALL_AT_ONCE, SHARED };

/* The layouts of these two are the record types in networks.py. */
struct node {
    int64_t discipline;
    double mean, other_mean, other_chance; /* A service is one of two exponentials. */
    double quantum, overhead;
    double route[MOST_NODES]; /* Cumulative probabilities. */
};

struct job {
    int64_t node;
    int64_t ticket; /* Its place in the order of arrivals. */
    double work;    /* What is left of its turn. */
    int64_t unfinished;
    double age; /* The time since its response began. */
};

static double uniform(uint64_t *counter) /* SplitMix64 */
{
    uint64_t bits = *counter += 0x9E3779B97F4A7C15u;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9u;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBu;
    return (double)(((bits ^ bits >> 31) >> 11) + 1) * 0x1p-53;
}

static void begin_turn(struct job *job, const struct node *node, uint64_t *random)
{
    double mean = uniform(random) <= node->other_chance ? node->other_mean : node->mean;
    /* An exponential service has no memory, so round robin can draw it anew for each turn. */
    double service = -mean * log(uniform(random));
    job->unfinished = service > node->quantum;
    job->work = fmin(service, node->quantum) + node->overhead;
}

/* Moves time on to the next end of a turn, and returns the job whose turn it was. */
static struct job *next_to_finish(const struct node *nodes, struct job *jobs, size_t job_count)
{
    int present[MOST_NODES] = {0};
    struct job *head[MOST_NODES] = {0}, *first = jobs;
    for (struct job *job = jobs; job < jobs + job_count; job++)
        if (!present[job->node]++ || job->ticket < head[job->node]->ticket)
            head[job->node] = job;

    double slowness[MOST_NODES], step = INFINITY;
    for (int n = 0; n < MOST_NODES; n++)
        slowness[n] = present[n] && nodes[n].discipline == SHARED ? present[n] : 1;
    for (struct job *job = jobs; job < jobs + job_count; job++) {
        int served = nodes[job->node].discipline != IN_ORDER || head[job->node] == job;
        if (served && job->work * slowness[job->node] < step)
            step = job->work * slowness[job->node], first = job;
    }
    for (struct job *job = jobs; job < jobs + job_count; job++) {
        if (nodes[job->node].discipline != IN_ORDER || head[job->node] == job)
            job->work -= step / slowness[job->node];
        job->age += step;
    }
    return first;
}

/* Fills an array with a closed network's next response times. Node 0 is where responses begin;
 * if it is a set of terminals, they begin on leaving it. */
static PyObject *responses(PyObject *Py_UNUSED(module), PyObject *arguments)
{
    Py_buffer node_array, job_array, output;
    unsigned long long seed;
    if (!PyArg_ParseTuple(arguments, "y*w*w*K", &node_array, &job_array, &output, &seed))
        return NULL;
    const struct node *nodes = node_array.buf;
    struct job *jobs = job_array.buf;
    size_t job_count = (size_t)job_array.len / sizeof *jobs;
    uint64_t random = seed;
    int64_t ticket = 0;
    for (size_t i = 0; i < job_count; i++)
        ticket = Py_MAX(ticket, jobs[i].ticket);

    double *next = output.buf, *end = next + (size_t)output.len / sizeof(double);
    while (next < end) {
        struct job *job = next_to_finish(nodes, jobs, job_count);
        if (!job->unfinished) {
            const struct node *left = &nodes[job->node];
            if (job->node == 0 && left->discipline == ALL_AT_ONCE)
                job->age = 0;
            double chance = uniform(&random);
            for (job->node = 0; left->route[job->node] < chance;)
                job->node++;
            if (job->node == 0) {
                *next++ = job->age;
                job->age = 0;
            }
        }
        job->ticket = ++ticket;
        begin_turn(job, &nodes[job->node], &random);
    }
    PyBuffer_Release(&node_array);
    PyBuffer_Release(&job_array);
    PyBuffer_Release(&output);
    Py_RETURN_NONE;
}

static PyMethodDef functions[] = {
    {"waits", waits, METH_VARARGS, NULL},
    {"responses", responses, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_simulators", .m_methods = functions};

PyMODINIT_FUNC PyInit__simulators(void)
{
    return PyModuleDef_Init(&module);
}
