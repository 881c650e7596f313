/* The latest replies to questions, and the public structs that point into them. */
#ifndef SIMSTOP_ANSWERS_H
#define SIMSTOP_ANSWERS_H

#include "wire/results.h"

struct answers {
    struct results results;
    Simstop__V1__ShouldStopResponse *should_stop;
    simstop_verdict verdict;
};

/* Takes the reply over, in place of the one before. */
const simstop_verdict *simstop__keep_verdict(struct answers *answers,
                                             Simstop__V1__ShouldStopResponse *reply);

void simstop__free_answers(struct answers *answers);

#endif
