/* Text that is valid UTF-8, as protobuf demands, and the same under every locale. */
#ifndef SIMSTOP_TEXT_H
#define SIMSTOP_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_CHARACTER_BYTES = 4 };

/* The protocol's limit on a metric's name, and so on a pattern. */
enum { MAX_NAME_BYTES = 1000 };

/* Whether `text` is 1 to `max_bytes` bytes of UTF-8. */
bool simstop__is_name(const char *text, size_t max_bytes);

/* Whether all of `name` fits `pattern`, in which * stands for any text and ? for one character.
 * Both must be UTF-8. The time taken is at most the product of their lengths. */
bool simstop__matches(const char *pattern, const char *name);

/* Copies the first `max_characters` of any text as one line of UTF-8. `line` needs room for
 * MAX_CHARACTER_BYTES for each, and one more. */
void simstop__copy_line(char *line, size_t max_characters, const char *text);

/* Like vsnprintf, but the result is one line of UTF-8 even if it was cut short. */
void simstop__format_line(char *line, size_t size, const char *format, va_list arguments)
    __attribute__((format(printf, 3, 0)));

/* Writes the English text of an errno value. */
void simstop__describe_errno(char *text, size_t size, int number);

/* Copies `text` without the white space around it. Returns false if it had to be cut short. */
bool simstop__copy_trimmed(char *copy, size_t size, const char *text);

/* These read a number that makes up the whole of `text`. */
bool simstop__parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *number);
bool simstop__parse_double(const char *text, double *number);

#endif
