#include "basics/failure.h"

#include "basics/text.h"
#include "simstop.h"

bool simstop__fail(struct failure *failure, int code, const char *format, ...)
{
    if (failure->code)
        return false;
    failure->code = code;
    va_list arguments;
    va_start(arguments, format);
    simstop__format_line(failure->text, sizeof failure->text, format, arguments);
    va_end(arguments);
    return false;
}

bool simstop__fail_errno(struct failure *failure, int code, const char *what, int number)
{
    char cause[128];
    simstop__describe_errno(cause, sizeof cause, number);
    return simstop__fail(failure, code, "%s: %s", what, cause);
}

bool simstop__fail_memory(struct failure *failure)
{
    return simstop__fail(failure, SIMSTOP_ERROR_SYSTEM, "out of memory");
}
