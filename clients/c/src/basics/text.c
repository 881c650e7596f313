#include "basics/text.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns the length of the character at `text`, or 0 if it is not well-formed UTF-8. */
static size_t character_length(const char *text)
{
    static const uint32_t shortest_form[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8)
        return 0;

    size_t length = bytes[0] < 0xE0 ? 2 : bytes[0] < 0xF0 ? 3 : 4;
    uint32_t point = bytes[0] & (0x7Fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        point = point << 6 | (bytes[i] & 0x3Fu);
    }
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point < shortest_form[length] || point > 0x10FFFF || surrogate ? 0 : length;
}

bool simstop__is_name(const char *text, size_t max_bytes)
{
    if (!text || !*text || strnlen(text, max_bytes + 1) > max_bytes)
        return false;
    for (size_t length; *text; text += length) {
        length = character_length(text);
        if (length == 0)
            return false;
    }
    return true;
}

/* Only the latest star is ever retried: what an earlier one might take, it can take instead. */
bool simstop__matches(const char *pattern, const char *name)
{
    const char *after_star = NULL, *star_end = NULL;
    while (*name) {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = name;
        } else if (*pattern == '?' || *pattern == *name) {
            name += *pattern++ == '?' ? character_length(name) : 1;
        } else if (after_star) {
            pattern = after_star;
            name = star_end += character_length(star_end);
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

/* Replaces what cannot stand in a line of UTF-8 at `text`. Returns the length of what is there. */
static size_t mend_character(char *text)
{
    size_t length = character_length(text);
    if (length == 0)
        *text = '?';
    else if ((unsigned char)*text < ' ')
        *text = ' ';
    return length ? length : 1;
}

void simstop__copy_line(char *line, size_t max_characters, const char *text)
{
    size_t bytes = strnlen(text, max_characters * MAX_CHARACTER_BYTES);
    memcpy(line, text, bytes);
    line[bytes] = '\0';
    for (size_t count = 0; *line && count < max_characters; count++)
        line += mend_character(line);
    *line = '\0';
}

/* Switches this thread alone to the C locale. Returns the locale to go back to. */
static locale_t enter_c_locale(void)
{
    locale_t c_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return c_locale ? uselocale(c_locale) : (locale_t)0;
}

static void leave_c_locale(locale_t previous)
{
    if (previous)
        freelocale(uselocale(previous));
}

void simstop__format_line(char *line, size_t size, const char *format, va_list arguments)
{
    locale_t previous = enter_c_locale();
    vsnprintf(line, size, format, arguments);
    leave_c_locale(previous);

    while (*line)
        line += mend_character(line);
}

void simstop__describe_errno(char *text, size_t size, int number)
{
    locale_t previous = enter_c_locale();
    snprintf(text, size, "%s", strerror(number));
    leave_c_locale(previous);
}

bool simstop__copy_trimmed(char *copy, size_t size, const char *text)
{
    static const char white_space[] = " \t\n\v\f\r";
    text += strspn(text, white_space);
    size_t length = strlen(text);
    while (length > 0 && strchr(white_space, text[length - 1]))
        length--;
    size_t kept = length < size ? length : size - 1;
    memcpy(copy, text, kept);
    copy[kept] = '\0';
    return kept == length;
}

/* Digits only: strtoul would also take a sign and blanks. */
bool simstop__parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *number)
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

bool simstop__parse_double(const char *text, double *number)
{
    char *end;
    locale_t previous = enter_c_locale();
    *number = strtod(text, &end);
    leave_c_locale(previous);
    return end != text && *end == '\0';
}
