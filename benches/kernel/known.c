// A program whose references are known, for checking `pagesim measure` on real hardware.
//
//   known uniform|skewed|loop|bursts|phases|alternating|growing|shrinking|mixed MIB REFERENCES WORK [TRACE]
//
// It fills MIB of memory, and then makes REFERENCES references with WORK steps of arithmetic between them. With
// TRACE, it writes their pages there instead of touching them.

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PAGE = 4096 };
enum { UNIFORM, SKEWED, LOOP, BURSTS, PHASES, ALTERNATING, GROWING, SHRINKING, MIXED, PATTERNS };
static const char *const NAMES[PATTERNS] = {"uniform",     "skewed",  "loop",      "bursts", "phases",
                                            "alternating", "growing", "shrinking", "mixed"};

// The page of one step of the pattern. `draw` is uniform from 0 to `pages`.
static size_t page_of(int pattern, size_t step, size_t references, size_t pages, double draw) {
    switch (pattern) {
    case SKEWED: return draw * draw * draw / pages / pages;
    case LOOP: return step % pages;
    case BURSTS: return step % (6 * pages) < pages ? step % pages : draw / 50;
    case PHASES: return step * 3 / references == 1 ? draw : draw / 8;
    case ALTERNATING: return step * 8 / references % 2 ? draw : draw / 6;
    case GROWING: return draw * (step * 4 / references + 1) / 4;
    case SHRINKING: return draw * (3 - step * 3 / references) / 3;
    case MIXED: return step * 7 / references % 3 ? draw * draw / pages : draw / 4;
    default: return draw;
    }
}

int main(int count, char **arguments) {
    if (count < 5) return 2;
    size_t pages = strtoul(arguments[2], NULL, 10) << 8, references = strtoul(arguments[3], NULL, 10);
    int pattern = 0, work = atoi(arguments[4]);
    while (strcmp(arguments[1], NAMES[pattern]))
        if (++pattern == PATTERNS) return 2;
    FILE *trace = count > 5 ? fopen(arguments[5], "w") : NULL;
    volatile char *memory = malloc(pages * PAGE);
    if (!memory || (count > 5 && !trace)) return 1;

    uint64_t state = 1;
    volatile uint64_t busy = 1;
    for (size_t step = 0; step < pages + references; step++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        double draw = (double)(state >> 11) / (1ull << 53) * pages;
        size_t page = step < pages ? step : page_of(pattern, step - pages, references, pages, draw);
        if (trace) {
            fprintf(trace, "%zu\n", page);
            continue;
        }
        memory[page * PAGE] = 1;
        uint64_t value = busy;
        for (int each = 0; each < work; each++) value = value * value + 1;
        busy = value;
    }
    return trace && fclose(trace);
}
