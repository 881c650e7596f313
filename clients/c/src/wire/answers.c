#include "wire/answers.h"

const simstop_verdict *simstop__keep_verdict(struct answers *answers,
                                             Simstop__V1__ShouldStopResponse *reply)
{
    simstop__v1__should_stop_response__free_unpacked(answers->should_stop, NULL);
    answers->should_stop = reply;

    answers->verdict = (simstop_verdict){.reason = ""};
    if (reply->verdict) {
        answers->verdict.status = (int)reply->verdict->status;
        answers->verdict.stop = reply->verdict->stop;
        answers->verdict.reason = reply->verdict->reason;
    }
    if (reply->progress) {
        answers->verdict.received = reply->progress->received;
        answers->verdict.progress = reply->progress->fraction;
    }
    return &answers->verdict;
}

void simstop__free_answers(struct answers *answers)
{
    simstop__results_free(&answers->results);
    simstop__v1__should_stop_response__free_unpacked(answers->should_stop, NULL);
}
