/* A run's options, completed from the environment and checked. */
#ifndef SIMSTOP_SETTINGS_H
#define SIMSTOP_SETTINGS_H

#include "failure.h"
#include "simstop.h"

enum { MAX_HOST_BYTES = 255, MAX_PORT_DIGITS = 5, MAX_EXPERIMENT_BYTES = 200 };

struct settings {
    bool unmanaged;
    char address[MAX_HOST_BYTES + MAX_PORT_DIGITS + sizeof "[]:"];
    char host[MAX_HOST_BYTES + 1];
    char port[MAX_PORT_DIGITS + 1];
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
