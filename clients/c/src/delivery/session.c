#include "delivery/session.h"

#include "basics/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>

/* A parcel costs the server time however small it is, and the Goodbye queues behind those sent. */
enum { MAX_UNANSWERED_PARCELS = 256 };

bool simstop__session_init(struct session *session, const struct settings *settings,
                           struct mailbox *mailbox, struct channel *channel,
                           struct failure *failure)
{
    *session = (struct session){.settings = settings, .mailbox = mailbox};
    const ProtobufCServiceDescriptor *service = &simstop__v1__observation_service__descriptor;
    simstop__rpc_init(&session->observe, service, channel, settings);
    simstop__rpc_init(&session->unary, service, channel, settings);

    unsigned char noise[ENGINE_ID_BYTES];
    if (getentropy(noise, sizeof noise) < 0)
        return simstop__fail_errno(failure, SIMSTOP_ERROR_SYSTEM, "cannot get random bytes", errno);
    for (size_t i = 0; i < sizeof noise; i++)
        snprintf(session->engine_id + 2 * i, 3, "%02x", noise[i]);
    return true;
}

/* ---- Replies ---- */

static bool has_valid_pools(const Simstop__V1__Welcome *welcome)
{
    for (size_t i = 0; i < welcome->n_pools; i++)
        if (!simstop__is_name(welcome->pools[i], MAX_NAME_BYTES))
            return false;
    return true;
}

static bool is_same_assignment(const struct assignment *assigned,
                               const Simstop__V1__Welcome *welcome)
{
    bool same = welcome->seed == assigned->seed && welcome->replication == assigned->replication &&
                welcome->n_pools == assigned->pool_count;
    for (size_t i = 0; same && i < welcome->n_pools; i++)
        same = strcmp(welcome->pools[i], assigned->pools[i]) == 0;
    return same;
}

static bool accept_welcome(struct session *session, const Simstop__V1__ObserveResponse *reply)
{
    struct assignment *assigned = &session->mailbox->assignment;
    struct failure *failure = &session->observe.failure;
    const Simstop__V1__Welcome *welcome = reply->welcome;
    if (!welcome || welcome->seed < 1 || welcome->seed > INT32_MAX)
        return simstop__fail(failure, SIMSTOP_ERROR_PROTOCOL, "its first reply has no valid seed");
    if (!has_valid_pools(welcome))
        return simstop__fail(failure, SIMSTOP_ERROR_PROTOCOL,
                             "it names a pool that is not 1 to %d bytes of UTF-8", MAX_NAME_BYTES);
    if (!session->joined) {
        assigned->seed = welcome->seed;
        assigned->replication = welcome->replication;
        assigned->terminating = welcome->terminating;
        assigned->pools = welcome->pools;
        assigned->pool_count = welcome->n_pools;
        assigned->goal_patterns = welcome->goal_patterns;
        assigned->goal_pattern_count = welcome->n_goal_patterns;
        assigned->reply = simstop__rpc_keep_reply(&session->observe);
    } else if (!is_same_assignment(assigned, welcome) ||
               (reply->received_sequence < session->durable && !session->decided)) {
        return simstop__fail(failure, SIMSTOP_ERROR_REFUSED,
                             "it has forgotten this replication's data, as after a restart with "
                             "another store; start the simulation again");
    }
    session->welcomed = true;
    simstop__window_rewind(&session->window, reply->received_sequence);
    return true;
}

static void accept_durable(struct session *session, uint64_t sequence)
{
    if (sequence > session->received)
        sequence = session->received; /* A checkpoint's reply can overtake the stream's. */
    if (sequence > session->durable)
        session->durable = sequence;
    simstop__window_release(&session->window, session->durable);
}

static void accept_verdict(struct session *session, const Simstop__V1__Verdict *verdict)
{
    if (!verdict || !verdict->stop || session->decided)
        return;
    session->decided = true;
    simstop__window_release(&session->window, UINT64_MAX);
    simstop__lock(session->mailbox);
    simstop__stop(session->mailbox, NULL);
    simstop__unlock(session->mailbox);
}

static void on_observe_reply(const Simstop__V1__ObserveResponse *reply, void *context)
{
    struct session *session = context;
    struct mailbox *mailbox = session->mailbox;
    if (reply->received_sequence > session->window.last_sequence) {
        simstop__fail(&session->observe.failure, SIMSTOP_ERROR_PROTOCOL,
                      "it acknowledged a batch that was never sent");
        return;
    }
    if (!session->welcomed && !accept_welcome(session, reply))
        return;
    session->received = reply->received_sequence;
    if (session->received > session->most_received)
        session->most_received = session->received;
    accept_durable(session, reply->durable_sequence);
    accept_verdict(session, reply->verdict);

    /* Last, so that simstop_open returns with the verdict of an experiment that is over. */
    if (!session->joined) {
        session->joined = true;
        simstop__lock(mailbox);
        mailbox->joined = true;
        simstop__notify(mailbox);
        simstop__unlock(mailbox);
    }
}

static void keep_unary_reply(struct session *session)
{
    protobuf_c_message_free_unpacked(session->unary_reply, NULL);
    session->unary_reply = simstop__rpc_keep_reply(&session->unary);
}

static void on_checkpoint_reply(const Simstop__V1__CheckpointResponse *reply, void *context)
{
    struct session *session = context;
    accept_durable(session, reply->durable_sequence);
    accept_verdict(session, reply->report ? reply->report->verdict : NULL);
    session->fell_short = !session->decided && reply->durable_sequence < session->awaited;
    keep_unary_reply(session);
}

static void on_should_stop_reply(const Simstop__V1__ShouldStopResponse *reply, void *context)
{
    accept_verdict(context, reply->verdict);
    keep_unary_reply(context);
}

/* ---- Requests ---- */

static void send_request(struct session *session, const Simstop__V1__ObserveRequest *request)
{
    simstop__v1__observation_service__observe(&session->observe.service, request, on_observe_reply,
                                              session);
}

void simstop__session_greet(struct session *session)
{
    Simstop__V1__Hello hello = SIMSTOP__V1__HELLO__INIT;
    hello.experiment = (char *)session->settings->experiment;
    hello.engine_id = session->engine_id;
    if (session->joined || session->settings->has_replication) {
        hello.choice_case = SIMSTOP__V1__HELLO__CHOICE_REPLICATION;
        hello.replication = session->mailbox->assignment.replication;
    }
    Simstop__V1__ObserveRequest request = SIMSTOP__V1__OBSERVE_REQUEST__INIT;
    request.kind_case = SIMSTOP__V1__OBSERVE_REQUEST__KIND_HELLO;
    request.hello = &hello;
    send_request(session, &request);
}

static void send_parcel(struct session *session)
{
    struct parcel *parcel = session->window.unsent;
    session->window.unsent = parcel->next;
    Simstop__V1__ObserveRequest request = SIMSTOP__V1__OBSERVE_REQUEST__INIT;
    request.kind_case = SIMSTOP__V1__OBSERVE_REQUEST__KIND_BATCH;
    request.batch = &parcel->message;
    send_request(session, &request);
}

static void send_goodbye(struct session *session)
{
    Simstop__V1__Goodbye goodbye = SIMSTOP__V1__GOODBYE__INIT;
    goodbye.error = (char *)simstop__error_text(session->mailbox);
    goodbye.bad_input = session->mailbox->error_code == SIMSTOP_ERROR_INPUT;
    goodbye.warnings = session->mailbox->warnings.texts; /* No call overlaps simstop_close. */
    goodbye.n_warnings = session->mailbox->warnings.count;
    if (session->mailbox->has_end_time) {
        goodbye.ending_case = SIMSTOP__V1__GOODBYE__ENDING_END_TIME;
        goodbye.end_time = session->mailbox->end_time;
    }
    Simstop__V1__ObserveRequest request = SIMSTOP__V1__OBSERVE_REQUEST__INIT;
    request.kind_case = SIMSTOP__V1__OBSERVE_REQUEST__KIND_GOODBYE;
    request.goodbye = &goodbye;
    send_request(session, &request);
    simstop__rpc_finish_sending(&session->observe);
}

void simstop__session_send(struct session *session, bool leaving)
{
    if (!session->welcomed || !simstop__rpc_can_send(&session->observe))
        return;
    const struct parcel *parcel = session->window.unsent;
    if (parcel && parcel->message.sequence <= session->received + MAX_UNANSWERED_PARCELS)
        send_parcel(session);
    else if (!parcel && leaving)
        send_goodbye(session);
}

bool simstop__session_ask(struct session *session, const struct query *query, uint64_t after)
{
    bool caught_up = session->decided || session->received >= after;
    if (!session->welcomed || !caught_up || session->unary.state != RPC_IDLE)
        return false;

    session->awaited = after;
    session->fell_short = false;
    ProtobufCService *service = &session->unary.service;
    if (query->kind == QUERY_CHECKPOINT) {
        Simstop__V1__CheckpointRequest request = SIMSTOP__V1__CHECKPOINT_REQUEST__INIT;
        request.experiment = (char *)session->settings->experiment;
        request.replication = session->mailbox->assignment.replication;
        Simstop__V1__LocalEstimate *estimate = query->estimate;
        request.local_estimates = &estimate;
        request.n_local_estimates = estimate != NULL;
        simstop__v1__observation_service__checkpoint(service, &request, on_checkpoint_reply,
                                                     session);
    } else {
        Simstop__V1__ShouldStopRequest request = SIMSTOP__V1__SHOULD_STOP_REQUEST__INIT;
        request.experiment = (char *)session->settings->experiment;
        simstop__v1__observation_service__should_stop(service, &request, on_should_stop_reply,
                                                      session);
    }
    simstop__rpc_finish_sending(&session->unary);
    return true;
}

/* ---- Outcomes ---- */

static void forget_unary_call(struct session *session)
{
    protobuf_c_message_free_unpacked(session->unary_reply, NULL);
    session->unary_reply = NULL;
    simstop__rpc_reset(&session->unary);
}

static void hand_over_reply(struct session *session)
{
    struct mailbox *mailbox = session->mailbox;
    simstop__lock(mailbox);
    mailbox->query->reply = session->unary_reply;
    mailbox->query = NULL;
    simstop__notify(mailbox);
    simstop__unlock(mailbox);
    session->unary_reply = NULL;
}

const struct failure *simstop__session_review(struct session *session)
{
    struct rpc *unary = &session->unary, *observe = &session->observe;
    if (unary->state == RPC_ENDED) {
        if (!session->unary_reply)
            simstop__fail(&unary->failure, SIMSTOP_ERROR_PROTOCOL, "it ended a call with no reply");
        if (unary->failure.code)
            return &unary->failure;
        if (!session->fell_short)
            hand_over_reply(session);
        forget_unary_call(session);
    }
    if (observe->state == RPC_ENDED) {
        bool delivered = session->decided || session->received == session->window.last_sequence;
        if (!observe->last_request || !delivered)
            simstop__fail(&observe->failure, SIMSTOP_ERROR_PROTOCOL, "it ended the stream early");
        session->finished = !observe->failure.code;
        return session->finished ? NULL : &observe->failure;
    }
    return observe->channel->failure.code ? &observe->channel->failure : NULL;
}

bool simstop__session_has_excuse(const struct session *session, const struct failure *cause)
{
    return (cause == &session->observe.failure && *session->observe.status.message) ||
           (cause == &session->unary.failure && *session->unary.status.message);
}

bool simstop__session_is_owed(const struct session *session)
{
    if (!session->welcomed || session->observe.last_request)
        return true;
    return !session->decided && (session->received < session->window.last_sequence ||
                                 simstop__window_is_full(&session->window));
}

/* A Welcome is not progress, or a server that fails at every first parcel would never time out. */
uint64_t simstop__session_progress(const struct session *session)
{
    return session->most_received + session->durable + session->decided;
}

void simstop__session_disconnect(struct session *session)
{
    simstop__rpc_reset(&session->observe);
    forget_unary_call(session);
    session->welcomed = false;
}
