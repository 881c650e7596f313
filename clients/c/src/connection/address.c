#include "connection/address.h"

#include "basics/text.h"
#include "simstop.h"

#include <string.h>
#include <unistd.h>

static const char *skip(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : text;
}

/* Absolute if that fits, since the simulator may change its directory before a reconnect. */
static bool read_path(struct address *address, const char *path)
{
    size_t length = strlen(path);
    if (length == 0 || length > MAX_PATH_BYTES)
        return false;
    if (path[0] != '/' && length < MAX_PATH_BYTES && getcwd(address->path, MAX_PATH_BYTES - length))
        strcat(address->path, "/");
    else
        address->path[0] = '\0';
    strcat(address->path, path);
    return true;
}

static bool read_host_and_port(struct address *address, const char *text)
{
    const char *colon = strrchr(text, ':');
    uint32_t port;
    if (!colon || strlen(colon + 1) > MAX_PORT_DIGITS ||
        !simstop__parse_integer(colon + 1, 1, 65535, &port))
        return false;

    bool bracketed = text[0] == '[' && colon[-1] == ']';
    const char *host = bracketed ? text + 1 : text;
    size_t length = (size_t)(colon - text) - (bracketed ? 2 : 0);
    if (length == 0 || length > MAX_HOST_BYTES ||
        strcspn(host, bracketed ? "[]/ \t\r\n" : ":[]/ \t\r\n") != length)
        return false;
    memcpy(address->host, host, length);
    strcpy(address->port, colon + 1);
    return true;
}

bool simstop__parse_address(struct address *address, const char *given, struct failure *failure)
{
    *address = (struct address){0};
    bool fits = simstop__copy_trimmed(address->text, sizeof address->text, given);
    const char *text = address->text;
    const char *path = skip(text, "unix:");
    if (path != text)
        return read_path(address, skip(path, "//")) ||
               simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                             "a socket's path (SIMSTOP_ADDRESS) has 1 to %d bytes; got \"%s\"",
                             MAX_PATH_BYTES, given);

    const char *authority = skip(text, "tls://");
    address->tls = authority != text;
    return (fits && read_host_and_port(address, authority)) ||
           simstop__fail(failure, SIMSTOP_ERROR_USAGE,
                         "an address (SIMSTOP_ADDRESS) is HOST:PORT, such as 127.0.0.1:7117, or "
                         "tls://HOST:PORT, or unix:PATH; got \"%s\"", given);
}

const char *simstop__address_authority(const struct address *address)
{
    return *address->path ? "localhost" : skip(address->text, "tls://");
}
