/* The options of simstop_open, completed from the environment and checked. */
#ifndef SIMSTOP_SETTINGS_H
#define SIMSTOP_SETTINGS_H

#include "connection/address.h"
#include "simstop.h"

enum { MAX_EXPERIMENT_BYTES = 200, MAX_TOKEN_BYTES = 1000 };

struct settings {
    bool unmanaged;
    struct address address;
    char token[MAX_TOKEN_BYTES + 1]; /* Empty if there is none. */
    const char *ca_file;             /* Borrowed, and so good only within simstop_open. */
    char experiment[MAX_EXPERIMENT_BYTES + 1];
    bool has_replication;
    uint32_t replication;
    uint32_t seed; /* Stands unless a server gives one. */
    double timeout;
};

/* `options` may be NULL. */
bool simstop__read_settings(struct settings *settings, const simstop_options *options,
                            struct failure *failure);

#endif
