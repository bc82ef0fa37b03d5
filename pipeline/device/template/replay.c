/* replay [FILE]: one sample a line -> the JSON lines of pipeline.monitor. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "beatstress.h"

#define LONGEST_LINE 100

static const char *const STATES[] = {"judging", "calibrating", "uncalibrated"};
static beatstress state;

static void print_time(const char *key, int64_t us)
{
    if (us == BEATSTRESS_NEVER) printf("\"%s\": null", key);
    else printf("\"%s\": %.6f", key, (double)us / 1e6);
}

static void push(float sample)
{
    beatstress_verdict v;
    if (!beatstress_push(&state, sample, &v)) return;
    printf("{");
    print_time("time", v.time_us);
    printf(", \"score\": %.6f, \"stressed\": %s, \"alarm\": %s, ", (double)v.score,
           v.stressed ? "true" : "false", v.alarm ? "true" : "false");
    print_time("alarm_start", v.alarm_start_us);
    printf(", ");
    print_time("alarm_end", v.alarm_end_us);
    printf(", \"state\": \"%s\"}\n", STATES[v.state]);
    fflush(stdout);
}

/* The line's length, or -1 at the end. It may end in LF, CR or both. */
static int read_line(FILE *file, char *line)
{
    static int last;
    int length = 0, c = getc(file);
    if (c == '\n' && last == '\r') c = getc(file);
    if (c == EOF) return -1;
    for (; c != EOF && c != '\n' && c != '\r'; c = getc(file))
        if (length <= LONGEST_LINE) line[length++] = (char)c;
    line[length] = '\0';
    last = c;
    return length;
}

/* Whether the line holds one number, or "nan". */
static bool parse(const char *line, int length, double *value)
{
    const char *start = strncmp(line, "\xEF\xBB\xBF", 3) ? line : line + 3;
    char *end;
    *value = strtod(start, &end);
    return end > start && end + strspn(end, " \t\v\f") == line + length && length <= LONGEST_LINE &&
           !strpbrk(line, "xX(") && !(fabs(*value) == HUGE_VAL);
}

int main(int count, char **words)
{
    char line[LONGEST_LINE + 2];
    unsigned long garbled = 0;
    FILE *file = count > 1 ? fopen(words[1], "rb") : stdin;
    if (!file || count > 2) {
        fprintf(stderr, "Give one sample a line, in one file that exists or on standard input.\n");
        return 2;
    }
    beatstress_init(&state);
    for (int length; (length = read_line(file, line)) >= 0;) {
        double value;
        const bool is_sound = parse(line, length, &value);
        garbled += !is_sound;
        push(is_sound && fabs(value) < 1e38 ? (float)value : NAN);
    }
    for (long k = 0; k < BEATSTRESS_FLUSH_SAMPLES; k++) push(NAN);
    if (garbled) fprintf(stderr, "%lu lines held no single number, and count as gaps.\n", garbled);
    return 0;
}
