/* Fuzzes all that the client does with a server's bytes, from HTTP/2 to the public structs.
 *
 * An input is a script of steps: a byte for the kind, two for the length, and a payload. Some kinds
 * are raw bytes, and others get valid framing, so that mutations reach the inner layers too. This
 * file stands in for the courier and for transport.c, so there is no thread, clock or socket. */
#include "api/pool.h"
#include "basics/text.h"
#include "delivery/outage.h"
#include "delivery/session.h"
#include "wire/answers.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition) ((condition) ? (void)0 : (fputs(#condition "\n", stderr), abort()))

/* The order is that of Step in corpus.py. */
enum step { RAW, DATA, MESSAGE, BEGIN, END, PARCEL, CHECKPOINT, SHOULD_STOP, GOODBYE, CUT, STEPS };
enum { ON_UNARY_CALL = 0x80, MAX_PAYLOAD = 16000 };

static const char TOKEN[] = "the-token-of-the-server";

static struct settings settings;
static struct mailbox mailbox;
static struct answers answers;
static struct session session;
static struct channel channel;
static struct query query;
static struct failure failure;

static uint8_t incoming[RECEIVE_BYTES];
static size_t incoming_size;

/* For the test, which checks that the inputs get this far. */
unsigned long results_read, verdicts_read, errors_read, pools_read;

/* ---- The transport ---- */

void simstop__transport_open(struct transport *, const struct addrinfo *, struct failure *) {}

void simstop__transport_close(struct transport *) {}

struct pollfd simstop__transport_interest(const struct transport *, bool)
{
    abort();
}

bool simstop__transport_establish(struct transport *, struct failure *)
{
    return true;
}

size_t simstop__transport_receive(struct transport *, uint8_t bytes[RECEIVE_BYTES], struct failure *)
{
    size_t size = incoming_size;
    memcpy(bytes, incoming, size);
    incoming_size = 0;
    return size;
}

size_t simstop__transport_send(struct transport *, const uint8_t *, size_t size, struct failure *)
{
    return size;
}

/* ---- The server's framing ---- */

static void put(const void *bytes, size_t size)
{
    REQUIRE(incoming_size + size <= sizeof incoming);
    memcpy(incoming + incoming_size, bytes, size);
    incoming_size += size;
}

static void put_number(size_t number, int bytes)
{
    while (bytes--)
        put(&(uint8_t){number >> 8 * bytes}, 1);
}

static void put_frame_header(size_t size, int type, int flags, int32_t stream)
{
    put_number(size, 3);
    put_number(type << 8 | flags, 2);
    put_number(stream, 4);
}

/* The payload is the status in one byte, then its text. */
static void put_trailers(int32_t stream, const uint8_t *payload, size_t size)
{
    char code[4];
    nghttp2_nv fields[] = {
        {(uint8_t *)"grpc-status", (uint8_t *)code, 11, sprintf(code, "%d", size ? *payload : 0),
         NGHTTP2_NV_FLAG_NO_INDEX},
        {(uint8_t *)"grpc-message", (uint8_t *)payload + (size > 0), 12, size - (size > 0),
         NGHTTP2_NV_FLAG_NO_INDEX},
    };
    static uint8_t block[2 * MAX_PAYLOAD];
    nghttp2_hd_deflater *deflater;
    REQUIRE(nghttp2_hd_deflate_new(&deflater, 4096) == 0);
    ssize_t length = nghttp2_hd_deflate_hd(deflater, block, sizeof block, fields, 2);
    nghttp2_hd_deflate_del(deflater);
    REQUIRE(length > 0);
    put_frame_header(length, NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS | NGHTTP2_FLAG_END_STREAM,
                     stream);
    put(block, length);
}

/* ---- What a simulator would read ---- */

static volatile double sink;

static void read_estimates(const simstop_estimate *const *estimates, size_t count)
{
    for (size_t i = 0; i < count; i++)
        sink = estimates[i]->value + estimates[i]->high + estimates[i]->decision;
}

static void read_results(Simstop__V1__CheckpointResponse *reply)
{
    REQUIRE(simstop__results_replace(&answers.results, reply));
    for (size_t i = 0; reply->report && i < reply->report->n_metrics; i++) {
        const simstop_result *result =
            simstop__results_find(&answers.results, reply->report->metrics[i]->name);
        REQUIRE(result);
        read_estimates(result->estimates, result->estimate_count);
        for (size_t j = 0; j < result->warning_count; j++)
            sink = strlen(result->warnings[j]);
        if (result->extrapolation) {
            read_estimates(result->extrapolation->estimates, result->extrapolation->estimate_count);
            sink = strlen(result->extrapolation->withheld);
        }
        results_read++;
    }
}

static void read_answer(void)
{
    if (query.reply && query.kind == QUERY_CHECKPOINT) {
        read_results((void *)query.reply);
    } else if (query.reply) {
        sink = strlen(simstop__keep_verdict(&answers, (void *)query.reply)->reason);
        verdicts_read++;
    }
    query.reply = NULL;
}

/* The patterns outlive the stream that brought them. Each, as a name, is in some pool. */
static void read_pools(void)
{
    const struct assignment *assignment = &mailbox.assignment;
    for (size_t i = 0; i < assignment->pool_count; i++) {
        REQUIRE(simstop__is_name(assignment->pools[i], MAX_NAME_BYTES));
        REQUIRE(simstop__pool_pattern(assignment, assignment->pools[i]));
        pools_read++;
    }
    sink = simstop__pool_pattern(assignment, "h\xc3\xb4te[12].d\xe2\x82\xaclai") != NULL;
}

static void read_error(const struct failure *cause)
{
    struct failure told = {0};
    simstop__explain_break(&settings, cause, &told);
    REQUIRE(simstop__is_name(told.text, sizeof told.text));
    REQUIRE(!strpbrk(told.text, "\n\r\x1b") && !strstr(told.text, TOKEN));
    errors_read++;
}

/* ---- The courier ---- */

static void hang_up(void)
{
    simstop__channel_close(&channel);
    simstop__session_disconnect(&session);
    incoming_size = 0;
}

static void dial(void)
{
    simstop__channel_open(&channel, NULL, simstop__rpc_subscribe);
    simstop__session_greet(&session);
    simstop__channel_serve(&channel, POLLOUT);
}

static void add_parcel(void)
{
    struct parcel *parcel = malloc(sizeof *parcel);
    *parcel = (struct parcel){.bytes = sizeof *parcel, .message = SIMSTOP__V1__BATCH__INIT};
    simstop__window_add(&session.window, parcel);
}

static void take_step(uint8_t kind, const uint8_t *payload, size_t size)
{
    int32_t stream = kind & ON_UNARY_CALL ? session.unary.stream : session.observe.stream;
    enum step step = (kind & ~ON_UNARY_CALL) % STEPS;
    if (step == DATA) {
        put_frame_header(size, NGHTTP2_DATA, 0, stream);
    } else if (step == MESSAGE) {
        put_frame_header(GRPC_PREFIX_BYTES + size, NGHTTP2_DATA, 0, stream);
        put_number(size, GRPC_PREFIX_BYTES);
    }
    if (step <= MESSAGE) {
        put(payload, size);
    } else if (step == BEGIN) {
        put_frame_header(0, NGHTTP2_SETTINGS, 0, 0);
        put_frame_header(1, NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, stream);
        put("\x88", 1); /* HPACK for ":status: 200". */
    } else if (step == END) {
        put_trailers(stream, payload, size);
    } else if (step == PARCEL && !session.decided && !mailbox.closing) {
        add_parcel();
    } else if ((step == CHECKPOINT || step == SHOULD_STOP) && !mailbox.query) {
        query = (struct query){.kind = step == CHECKPOINT ? QUERY_CHECKPOINT : QUERY_SHOULD_STOP};
        mailbox.query = &query;
    } else if (step == GOODBYE) {
        mailbox.closing = true;
    } else if (step == CUT) {
        simstop__fail(&channel.failure, SIMSTOP_ERROR_UNAVAILABLE, "it closed the connection");
    }
}

/* Returns whether the session goes on. */
static bool serve(void)
{
    simstop__session_send(&session, mailbox.closing);
    if (mailbox.query)
        simstop__session_ask(&session, mailbox.query, session.window.last_sequence);
    simstop__channel_serve(&channel, POLLIN | POLLOUT);
    const struct failure *cause = simstop__session_review(&session);
    read_answer();
    REQUIRE(session.durable <= session.window.last_sequence);
    REQUIRE(mailbox.assignment.seed >= 1 && mailbox.assignment.seed <= INT32_MAX);
    if (!cause)
        return !session.finished;
    read_error(cause);
    if (cause->code != SIMSTOP_ERROR_UNAVAILABLE)
        return false;
    hang_up();
    dial();
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const simstop_options options = {sizeof options, "127.0.0.1:1", "fuzz", 0, 1, TOKEN, NULL};
    mailbox = (struct mailbox)MAILBOX_INIT;
    mailbox.assignment.seed = 1;
    answers = (struct answers){0};
    REQUIRE(simstop__read_settings(&settings, &options, &failure));
    REQUIRE(simstop__session_init(&session, &settings, &mailbox, &channel, &failure));
    dial();
    for (bool going = true; going && size >= 3;) {
        size_t length = (data[1] << 8 | data[2]) % MAX_PAYLOAD;
        if (length > size - 3)
            length = size - 3;
        take_step(data[0], data + 3, length);
        going = serve();
        data += 3 + length;
        size -= 3 + length;
    }
    hang_up();
    simstop__window_release(&session.window, UINT64_MAX);
    read_pools();
    simstop__free_answers(&answers);
    simstop__mailbox_free(&mailbox);
    return 0;
}
