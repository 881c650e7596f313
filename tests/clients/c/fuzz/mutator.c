/* Drives replies.c where there is no libFuzzer: fuzz SEED RUNS FILE...
 * The same arguments give the same inputs. Prints how far they got. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_BYTES = 4096, MAX_FILES = 64 };

struct input {
    size_t size;
    uint8_t bytes[MAX_BYTES];
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
extern unsigned long results_read, verdicts_read, errors_read, pools_read;

static size_t below(size_t limit)
{
    return (size_t)lrand48() % limit;
}

static void mutate(struct input *input, const struct input *donor)
{
    static const uint8_t extremes[] = {0, 1, 0x7f, 0x80, 0xff, '%'};
    size_t at = below(input->size), from = below(donor->size), length = 1 + below(24);
    switch (below(5)) {
    case 0:
        input->bytes[at] ^= 1 << below(8);
        break;
    case 1:
        input->bytes[at] = extremes[below(sizeof extremes)];
        break;
    case 2:
        input->bytes[at] = below(256);
        break;
    case 3:
        while (length-- && at < input->size && from < donor->size)
            input->bytes[at++] = donor->bytes[from++];
        break;
    default:
        while (at < MAX_BYTES && from < donor->size)
            input->bytes[at++] = donor->bytes[from++];
        input->size = at;
    }
}

int main(int argc, char **argv)
{
    static struct input corpus[MAX_FILES];
    size_t count = 0;
    for (int i = 3; i < argc && count < MAX_FILES; i++) {
        FILE *file = fopen(argv[i], "rb");
        if (!file || !(corpus[count].size = fread(corpus[count].bytes, 1, MAX_BYTES, file)))
            return 2;
        fclose(file);
        count++;
    }
    if (count == 0)
        return 2;

    srand48(atol(argv[1]));
    for (long run = 0, runs = atol(argv[2]); run < runs; run++) {
        struct input input = corpus[run % count];
        for (size_t changes = below(4); changes > 0; changes--)
            mutate(&input, &corpus[below(count)]);
        LLVMFuzzerTestOneInput(input.bytes, input.size);
    }
    printf("%lu %lu %lu %lu\n", results_read, verdicts_read, errors_read, pools_read);
    return 0;
}
