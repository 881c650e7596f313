#include "delivery/outage.h"

void simstop__explain_break(const struct settings *settings, const struct failure *cause,
                            struct failure *failure)
{
    const char *address = settings->address.text;
    if (cause->code == SIMSTOP_ERROR_REFUSED)
        simstop__fail(failure, cause->code, "the simstop server at %s refused: %s", address,
                      cause->text);
    else if (cause->code == SIMSTOP_ERROR_PROTOCOL)
        simstop__fail(failure, cause->code,
                      "the peer at %s does not behave like a simstop server: %s; check "
                      "SIMSTOP_ADDRESS", address, cause->text);
    else if (cause->code == SIMSTOP_ERROR_USAGE)
        simstop__fail(failure, cause->code, "cannot use the server at %s: %s", address,
                      cause->text);
    else
        simstop__fail(failure, cause->code, "%s", cause->text);
}

void simstop__explain_outage(const struct settings *settings, const struct outage *outage,
                             bool joined, struct failure *failure)
{
    const struct address *address = &settings->address;
    const char *cause = outage->setback.code ? outage->setback.text : "it does not answer";
    bool may_want_tls = !address->tls && !*address->path;
    if (outage->excuse.code)
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE,
                      "gave up on the simstop server at %s after %g s (SIMSTOP_TIMEOUT); it last "
                      "said: %s", address->text, settings->timeout, outage->excuse.text);
    else if (joined)
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE,
                      "gave up on the simstop server at %s after %g s (%s); check that it is "
                      "running, or raise SIMSTOP_TIMEOUT", address->text, settings->timeout, cause);
    else
        simstop__fail(failure, SIMSTOP_ERROR_UNAVAILABLE,
                      "no simstop server answers at %s (%s); check the address%s, or start one "
                      "with `simstop serve` or `simstop run`", address->text, cause,
                      may_want_tls ? " (with tls:// if the server uses TLS)" : "");
}
