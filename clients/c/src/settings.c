#include "settings.h"

#include "text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double DEFAULT_TIMEOUT = 45;

/* The size of simstop_options when it was first released. */
static const size_t OLDEST_OPTIONS_SIZE = offsetof(simstop_options, timeout) + sizeof(double);
static const size_t LARGEST_OPTIONS_SIZE = 4096;

/* The caller's struct may be older or newer than ours. A field that we do not know must be
 * zero, which means unset: to ignore it could be to ignore a demand for encryption. */
static bool copy_options(simstop_options *ours, const simstop_options *theirs,
                         struct failure *failure)
{
    if (theirs->size < OLDEST_OPTIONS_SIZE || theirs->size > LARGEST_OPTIONS_SIZE)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "the options have no valid size; start from SIMSTOP_OPTIONS_INIT");
    for (size_t i = sizeof *ours; i < theirs->size; i++)
        if (((const unsigned char *)theirs)[i])
            return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                                 "an option is set that libsimstop " SIMSTOP_VERSION
                                 " does not have; upgrade the library");
    memcpy(ours, theirs, theirs->size < sizeof *ours ? theirs->size : sizeof *ours);
    return true;
}

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static const char *option_or_variable(const char *option, const char *name)
{
    return option && *option ? option : variable(name);
}

/* Digits only: strtoul would also take a sign and blanks. */
static bool parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *number)
{
    uint64_t value = 0;
    for (const char *digit = text; *digit; digit++) {
        if (*digit < '0' || *digit > '9' || value > most)
            return false;
        value = value * 10 + (uint64_t)(*digit - '0');
    }
    if (!*text || value < least || value > most)
        return false;
    *number = (uint32_t)value;
    return true;
}

/* Leaves `number` alone if the variable is unset. */
static bool read_integer(const char *name, uint32_t least, uint32_t most, uint32_t *number,
                         struct failure *failure)
{
    const char *text = variable(name);
    if (!text || parse_integer(text, least, most, number))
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

static bool split_address(struct settings *settings, const char *address)
{
    const char *colon = strrchr(address, ':');
    uint32_t port;
    if (!colon || strlen(colon + 1) > MAX_PORT_DIGITS || !parse_integer(colon + 1, 1, 65535, &port))
        return false;

    bool bracketed = address[0] == '[' && colon[-1] == ']';
    const char *host = bracketed ? address + 1 : address;
    size_t length = (size_t)(colon - address) - (bracketed ? 2 : 0);
    if (length == 0 || length > MAX_HOST_BYTES ||
        strcspn(host, bracketed ? "[]/ \t\r\n" : ":[]/ \t\r\n") != length)
        return false;

    memcpy(settings->host, host, length);
    settings->host[length] = '\0';
    strcpy(settings->port, colon + 1);
    strcpy(settings->address, address);
    return true;
}

static bool read_destination(struct settings *settings, const char *address,
                             const char *experiment, struct failure *failure)
{
    if (!address)
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "experiment \"%s\" has no server; set SIMSTOP_ADDRESS to host:port",
                             experiment);
    if (!split_address(settings, address))
        return simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "the address (SIMSTOP_ADDRESS) must be host:port or [IPv6]:port, "
                             "not \"%s\"", address);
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
    if (options && !copy_options(&given, options, failure))
        return false;
    if (!read_replication(settings, given.replication, failure) ||
        !read_timeout(settings, given.timeout, failure))
        return false;

    const char *address = option_or_variable(given.address, "SIMSTOP_ADDRESS");
    const char *experiment = option_or_variable(given.experiment, "SIMSTOP_EXPERIMENT");
    if (address || experiment)
        return read_destination(settings, address, experiment, failure);
    settings->unmanaged = read_integer("SIMSTOP_SEED", 1, INT32_MAX, &settings->seed, failure);
    return settings->unmanaged;
}
