/* What Python calls. It is not exported. */
#include "finder.h"

int64_t bs_finder_bytes(void) { return sizeof(bs_finder); }

int64_t bs_push_chunk(bs_finder *finder, const float *samples, int64_t count, bs_beat *beats)
{
    int64_t found = 0;
    for (int64_t k = 0; k < count; k++) found += bs_finder_push(finder, samples[k], beats + found);
    return found;
}

/* Copies the trace, oldest first, and returns when its newest sample was. */
int64_t bs_recent_trace(const bs_finder *finder, float *values)
{
    const bs_trace *trace = &finder->trace;
    for (int k = 0; k < BS_TRACE_SAMPLES; k++) values[k] = bs_trace_at(trace, trace->now + 1 + k);
    return trace->now * BS_SAMPLE_US + trace->shift_us;
}
