/* What has gone wrong between the courier and the server, and how to tell the user. */
#ifndef SIMSTOP_OUTAGE_H
#define SIMSTOP_OUTAGE_H

#include "connection/settings.h"

struct outage {
    struct failure setback; /* What ended the previous connection, until one is welcomed. */
    struct failure excuse;  /* The server's own words for it, until there is progress again. */
    uint64_t progress;      /* The session's, at the time of the excuse. */
};

/* Explains a cause that no retry can mend. */
void simstop__explain_break(const struct settings *settings, const struct failure *cause,
                            struct failure *failure);

/* Explains why the retries are over. */
void simstop__explain_outage(const struct settings *settings, const struct outage *outage,
                             bool joined, struct failure *failure);

#endif
