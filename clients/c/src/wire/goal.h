/* A model's own goal for a metric, as the protocol's message. The server judges its values. */
#ifndef SIMSTOP_GOAL_H
#define SIMSTOP_GOAL_H

#include "basics/failure.h"
#include "simstop.h"
#include "simstop/v1/simstop.pb-c.h"

/* Returns a copy in one allocation. Returns NULL on failure, or if the goal sets nothing. */
Simstop__V1__Goal *simstop__copy_goal(const simstop_goal *goal, const char *metric,
                                      struct failure *failure);

bool simstop__goals_are_equal(const Simstop__V1__Goal *a, const Simstop__V1__Goal *b);

#endif
