#include "delivery/courier.h"

#include "connection/dialer.h"
#include "delivery/outage.h"
#include "delivery/pickup.h"
#include "delivery/session.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

/* In seconds. */
static const double PICKUP_INTERVAL = 0.1;
static const double FIRST_CONTACT_PATIENCE = 3; /* A refusal at the start is rarely transient. */
static const double CONNECT_PATIENCE = 5;       /* Then another address gets its turn. */
static const double LONGEST_TICK = 1;
static const double NEVER = INFINITY;

struct courier {
    const struct settings *settings;
    struct mailbox *mailbox;
    pthread_t thread;
    int wakeup;
    struct failure failure; /* Ends the thread. */

    double now; /* Seconds since the start, not counting suspensions. */
    double last_reading;

    struct pickup pickup;
    double next_pickup;
    uint64_t flush_begun; /* The latest of the mailbox's flushes that a pickup has taken up, */
    uint64_t flush_done;  /* the latest that is all in parcels, */
    uint64_t flush_end;   /* and its last parcel. */

    uint64_t progress;
    double stream_deadline;
    double query_deadline; /* It holds for all of a query's attempts together. */
    double next_query;

    struct dialer dialer;
    struct outage outage;
    struct session session;
    struct channel channel;
};

static double read_clock(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* A long gap means that this process was suspended, which is not the server's fault. */
static void tick(struct courier *courier)
{
    double reading = read_clock();
    double elapsed = reading - courier->last_reading;
    courier->now += elapsed < LONGEST_TICK ? elapsed : LONGEST_TICK;
    courier->last_reading = reading;
}

/* ---- Sending ---- */

static bool begin_pickup_if_due(struct courier *courier)
{
    struct mailbox *mailbox = courier->mailbox;
    /* A busy server gets fewer, larger parcels, in place of a queue of small ones. */
    bool is_unanswered = courier->session.received < courier->session.window.last_sequence;
    if (is_unanswered && courier->now >= courier->next_pickup)
        courier->next_pickup = courier->now + PICKUP_INTERVAL;
    simstop__lock(mailbox);
    bool due = courier->now >= courier->next_pickup || mailbox->backlog >= PICKUP_BACKLOG ||
               mailbox->flushes_wanted > courier->flush_begun;
    if (due) {
        simstop__pickup_begin(&courier->pickup, &mailbox->feeds);
        courier->flush_begun = mailbox->flushes_wanted;
        courier->next_pickup = courier->now + PICKUP_INTERVAL;
        mailbox->backlog = 0;
        simstop__notify(mailbox);
    }
    simstop__unlock(mailbox);
    return due;
}

static void fill_window(struct courier *courier)
{
    struct window *window = &courier->session.window;
    while (!courier->session.decided && !simstop__window_is_full(window)) {
        if (pickup_is_done(&courier->pickup) && !begin_pickup_if_due(courier))
            return;
        if (!simstop__pickup_advance(&courier->pickup, window)) {
            simstop__fail_memory(&courier->failure);
            return;
        }
        if (pickup_is_done(&courier->pickup) && courier->flush_done < courier->flush_begun) {
            courier->flush_done = courier->flush_begun;
            courier->flush_end = window->last_sequence;
        }
    }
}

static bool is_flushed(const struct courier *courier, uint64_t flush)
{
    return courier->session.decided || courier->flush_done >= flush;
}

static void send_requests(struct courier *courier)
{
    struct mailbox *mailbox = courier->mailbox;
    simstop__lock(mailbox);
    bool leaving = mailbox->closing && is_flushed(courier, mailbox->flushes_wanted);
    const struct query *query = mailbox->query; /* Its thread waits until we are done with it. */
    simstop__unlock(mailbox);

    simstop__session_send(&courier->session, leaving);
    if (!query || !is_flushed(courier, query->flush) || courier->now < courier->next_query)
        return;
    uint64_t after = query->flush ? courier->flush_end : 0;
    if (simstop__session_ask(&courier->session, query, after) && courier->query_deadline == NEVER)
        courier->query_deadline = courier->now + courier->settings->timeout;
}

/* ---- The connection ---- */

static void dial_if_due(struct courier *courier)
{
    if (courier->channel.http2 || courier->now < courier->dialer.next_attempt)
        return;
    courier->dialer.next_attempt = courier->now; /* CONNECT_PATIENCE counts from here. */
    simstop__channel_open(&courier->channel, courier->dialer.peer, simstop__rpc_subscribe);
    if (!courier->channel.failure.code)
        simstop__session_greet(&courier->session);
}

static void wait_and_serve(struct courier *courier)
{
    double pause = courier->next_pickup - courier->now;
    if (pause <= 0) /* Pickups are held up, or over. */
        pause = PICKUP_INTERVAL;
    if (!courier->channel.http2 && courier->dialer.next_attempt - courier->now < pause)
        pause = courier->dialer.next_attempt - courier->now;
    bool urgent = pause < 0 || courier->channel.failure.code || courier->failure.code;

    struct pollfd watched[] = {
        {.fd = courier->wakeup, .events = POLLIN},
        simstop__channel_interest(&courier->channel),
    };
    if (poll(watched, 2, urgent ? 0 : (int)(pause * 1000) + 1) < 0 && errno != EINTR)
        simstop__fail_errno(&courier->failure, SIMSTOP_ERROR_SYSTEM, "cannot poll", errno);
    if (watched[0].revents && eventfd_read(courier->wakeup, &(eventfd_t){0}) < 0)
        simstop__fail_errno(&courier->failure, SIMSTOP_ERROR_SYSTEM, "cannot read an event", errno);
    simstop__channel_serve(&courier->channel, watched[1].revents);
}

static void hang_up(struct courier *courier)
{
    simstop__channel_close(&courier->channel);
    simstop__session_disconnect(&courier->session);
}

static void retry_later(struct courier *courier)
{
    simstop__dialer_back_off(&courier->dialer, courier->now, courier->channel.transport.connected);
    hang_up(courier);
}

static void handle_break(struct courier *courier, const struct failure *cause)
{
    if (cause->code != SIMSTOP_ERROR_UNAVAILABLE) {
        simstop__explain_break(courier->settings, cause, &courier->failure);
        return;
    }
    courier->outage.setback = *cause;
    if (simstop__session_has_excuse(&courier->session, cause)) {
        courier->outage.excuse = *cause;
        courier->outage.progress = simstop__session_progress(&courier->session);
    }
    retry_later(courier);
}

static void review_connection(struct courier *courier)
{
    struct session *session = &courier->session;
    bool was_asking = session->unary.state != RPC_IDLE;
    const struct failure *cause = simstop__session_review(session);
    if (was_asking && session->unary.state == RPC_IDLE) {
        if (session->fell_short)
            courier->next_query = courier->now + PICKUP_INTERVAL;
        else
            courier->query_deadline = NEVER;
    }
    if (session->welcomed)
        courier->outage.setback.code = SIMSTOP_OK;

    if (cause)
        handle_break(courier, cause);
    else if (courier->channel.http2 && !courier->channel.transport.connected &&
             courier->now > courier->dialer.next_attempt + CONNECT_PATIENCE)
        retry_later(courier);
}

/* ---- Giving up ---- */

static void check_deadlines(struct courier *courier)
{
    uint64_t progress = simstop__session_progress(&courier->session);
    bool owed = simstop__session_is_owed(&courier->session);
    if (progress > courier->progress)
        simstop__dialer_reset(&courier->dialer);
    if (!owed)
        courier->stream_deadline = NEVER;
    else if (progress > courier->progress || courier->stream_deadline == NEVER)
        courier->stream_deadline = courier->now + courier->settings->timeout;
    courier->progress = progress;
    if (progress > courier->outage.progress)
        courier->outage.excuse.code = SIMSTOP_OK;

    bool turned_away = !courier->channel.heard && !courier->channel.transport.connected &&
                       courier->outage.setback.code && courier->now >= FIRST_CONTACT_PATIENCE;
    if (turned_away || courier->now >= courier->stream_deadline ||
        courier->now >= courier->query_deadline)
        simstop__explain_outage(courier->settings, &courier->outage, courier->session.joined,
                                &courier->failure);
}

/* After the verdict a Goodbye is a courtesy, and not worth waiting for a server to come back. */
static bool is_done(struct courier *courier)
{
    if (courier->failure.code || courier->session.finished)
        return true;
    if (!courier->session.decided || !courier->outage.setback.code)
        return false;
    simstop__lock(courier->mailbox);
    bool closing = courier->mailbox->closing;
    simstop__unlock(courier->mailbox);
    return closing;
}

/* ---- The thread ---- */

static void *deliver(void *context)
{
    struct courier *courier = context;
    courier->last_reading = read_clock();
    while (!is_done(courier)) {
        fill_window(courier);
        dial_if_due(courier);
        send_requests(courier);
        check_deadlines(courier);
        wait_and_serve(courier);
        tick(courier);
        review_connection(courier);
    }
    hang_up(courier);

    /* After the verdict, a lost server is an error only for someone who has a question. */
    struct mailbox *mailbox = courier->mailbox;
    bool harmless = courier->session.decided || courier->session.finished;
    simstop__lock(mailbox);
    mailbox->lost_server = courier->failure;
    simstop__stop(mailbox, harmless ? NULL : &courier->failure);
    simstop__unlock(mailbox);
    return NULL;
}

/* The thread inherits the mask, so that the simulator's signals never land on it. */
static bool start_thread(struct courier *courier, struct failure *failure)
{
    sigset_t all, previous;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int number = pthread_create(&courier->thread, NULL, deliver, courier);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    return number == 0 ||
           simstop__fail_errno(failure, SIMSTOP_ERROR_SYSTEM, "cannot start a thread", number);
}

static void free_courier(struct courier *courier)
{
    if (courier->wakeup >= 0)
        close(courier->wakeup);
    simstop__window_release(&courier->session.window, UINT64_MAX);
    simstop__free_boundaries(courier->pickup.boundaries);
    simstop__dialer_free(&courier->dialer);
    simstop__tls_free(&courier->channel.transport.tls);
    free(courier);
}

struct courier *simstop__start_courier(const struct settings *settings, struct mailbox *mailbox,
                                       struct failure *failure)
{
    struct courier *courier = calloc(1, sizeof *courier);
    if (!courier) {
        simstop__fail_memory(failure);
        return NULL;
    }
    courier->settings = settings;
    courier->mailbox = mailbox;
    courier->stream_deadline = courier->query_deadline = NEVER;
    courier->channel.transport.socket = -1;
    courier->wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (courier->wakeup < 0)
        simstop__fail_errno(failure, SIMSTOP_ERROR_SYSTEM, "cannot make an eventfd", errno);
    else if (simstop__dialer_init(&courier->dialer, &settings->address, failure) &&
             simstop__tls_init(&courier->channel.transport.tls, &settings->address,
                               settings->ca_file, failure) &&
             simstop__session_init(&courier->session, settings, mailbox, &courier->channel,
                                   failure) &&
             start_thread(courier, failure))
        return courier;
    free_courier(courier);
    return NULL;
}

void simstop__wake_courier(struct courier *courier)
{
    eventfd_write(courier->wakeup, 1);
}

void simstop__join_courier(struct courier *courier)
{
    simstop__wake_courier(courier);
    pthread_join(courier->thread, NULL);
    free_courier(courier);
}
