#include "connection/settings.h"

#include "basics/sized.h"
#include "basics/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DEFAULT_TIMEOUT = 45;

static const struct sized_type OPTIONS_TYPE = {
    .name = "simstop_options",
    .initializer = "SIMSTOP_OPTIONS_INIT",
    .oldest_size = offsetof(simstop_options, timeout) + sizeof(double),
    .size = sizeof(simstop_options),
};

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static const char *option_or_variable(const char *option, const char *name)
{
    return option && *option ? option : variable(name);
}

/* Leaves `number` alone if the variable is unset. */
static bool read_integer(const char *name, uint32_t least, uint32_t most, uint32_t *number,
                         struct failure *failure)
{
    const char *text = variable(name);
    if (!text || simstop__parse_integer(text, least, most, number))
        return true;
    return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                         "%s must be a whole number from %" PRIu32 " to %" PRIu32 ", not \"%s\"",
                         name, least, most, text);
}

static bool read_replication(struct settings *settings, int64_t option, struct failure *failure)
{
    if (option == -1) {
        settings->has_replication = variable("SIMSTOP_REPLICATION") != NULL;
        return read_integer("SIMSTOP_REPLICATION", 0, UINT32_MAX, &settings->replication, failure);
    }
    if (option < 0 || option > UINT32_MAX)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "the replication must be from 0 to %" PRIu32 ", not %" PRId64,
                             UINT32_MAX, option);
    settings->has_replication = true;
    settings->replication = (uint32_t)option;
    return true;
}

static bool is_duration(double seconds)
{
    return isfinite(seconds) && seconds > 0;
}

static bool read_timeout(struct settings *settings, double option, struct failure *failure)
{
    if (option != 0) {
        settings->timeout = option;
        return is_duration(option) ||
               simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "the timeout must be a positive number of seconds, not %g", option);
    }
    const char *text = variable("SIMSTOP_TIMEOUT");
    settings->timeout = DEFAULT_TIMEOUT;
    bool is_number = !text || simstop__parse_double(text, &settings->timeout);
    if (is_number && is_duration(settings->timeout))
        return true;
    return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                         "SIMSTOP_TIMEOUT must be a positive number of seconds, such as 0.5 or "
                         "60, not \"%s\"", text);
}

static bool read_token(struct settings *settings, const char *token, struct failure *failure)
{
    bool valid = simstop__copy_trimmed(settings->token, sizeof settings->token, token ? token : "");
    for (const char *character = settings->token; *character; character++)
        valid &= *character >= '!' && *character <= '~';
    return valid || simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                                  "a token (SIMSTOP_TOKEN) is up to %d printable ASCII characters, "
                                  "without spaces", MAX_TOKEN_BYTES);
}

static bool read_destination(struct settings *settings, const char *address,
                             const char *experiment, struct failure *failure)
{
    if (!address)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "experiment \"%s\" has no server; set SIMSTOP_ADDRESS to HOST:PORT",
                             experiment);
    if (!simstop__parse_address(&settings->address, address, failure))
        return false;
    if (!experiment)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "no experiment is named for the server at %s; set SIMSTOP_EXPERIMENT",
                             address);
    if (!simstop__is_name(experiment, MAX_EXPERIMENT_BYTES))
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "the experiment's name (SIMSTOP_EXPERIMENT) must be 1 to %d bytes of "
                             "UTF-8, not \"%s\"", MAX_EXPERIMENT_BYTES, experiment);
    strcpy(settings->experiment, experiment);
    return true;
}

bool simstop__read_settings(struct settings *settings, const simstop_options *options,
                            struct failure *failure)
{
    *settings = (struct settings){.seed = 1};
    simstop_options given = SIMSTOP_OPTIONS_INIT;
    if (options && !simstop__copy_sized(&given, options, &OPTIONS_TYPE, failure))
        return false;
    if (!read_replication(settings, given.replication, failure) ||
        !read_timeout(settings, given.timeout, failure))
        return false;

    const char *address = option_or_variable(given.address, "SIMSTOP_ADDRESS");
    const char *experiment = option_or_variable(given.experiment, "SIMSTOP_EXPERIMENT");
    settings->ca_file = option_or_variable(given.ca_file, "SIMSTOP_CA_FILE");
    if (address || experiment)
        return read_destination(settings, address, experiment, failure) &&
               read_token(settings, option_or_variable(given.token, "SIMSTOP_TOKEN"), failure);
    settings->unmanaged = read_integer("SIMSTOP_SEED", 1, INT32_MAX, &settings->seed, failure);
    return settings->unmanaged;
}
