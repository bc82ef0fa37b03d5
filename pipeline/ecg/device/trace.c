/* Raw samples -> a low-passed trace at 250 Hz, which is NaN in gaps. */
#include "finder.h"

#define HUGE_SAMPLE 1e12f /* Anything larger is a gap, so that squares stay finite. */
#define BRIDGED_SAMPLES 2 /* So many lost ones take the last value. */

/* A mean of five, which cancels 50 Hz; a null at 60 Hz; and a mean of two. Half of its taps. */
static const float TAPS[BS_FILTER_TAPS / 2] = {0.0533502f, 0.1000000f, 0.1466498f, 0.2000000f};

void bs_trace_init(bs_trace *trace, uint32_t rate)
{
    const float raw_us = 1e6f * BS_RATE_SCALE / (float)rate;
    const int32_t filter_delay_us = (BS_FILTER_TAPS - 1) * BS_SAMPLE_US / 2;
    trace->rate = trace->room = rate;
    trace->shift_us = (int32_t)((BS_SAMPLE_US - raw_us) / 2) - filter_delay_us;
    trace->held = NAN;
    trace->now = -1;
    for (int k = 0; k < BS_FILTER_TAPS; k++) trace->unfiltered[k] = NAN;
    for (int k = 0; k < BS_TRACE_SAMPLES; k++) trace->values[k] = NAN;
}

void bs_trace_take(bs_trace *trace, float sample)
{
    trace->raw = fabsf(sample) < HUGE_SAMPLE ? sample : NAN;
    trace->left = BS_RATE * BS_RATE_SCALE;
}

static void append(bs_trace *trace, float value)
{
    float *recent = trace->unfiltered, total = 0;
    if (!isnan(value)) {
        trace->held = value;
        trace->lost = 0;
    } else if (trace->lost < BRIDGED_SAMPLES) {
        value = trace->held;
        trace->lost++;
    }
    const uint32_t now = (uint32_t)++trace->now;
    recent[now % BS_FILTER_TAPS] = value;
    for (uint32_t k = 0; k < BS_FILTER_TAPS / 2; k++) {
        const uint32_t newer = (now - k) % BS_FILTER_TAPS, older = (now + 1 + k) % BS_FILTER_TAPS;
        total += TAPS[k] * (recent[newer] + recent[older]);
    }
    trace->values[now % BS_TRACE_SAMPLES] = total;
}

/* Whether the raw sample completes one more of the trace: the mean of those that overlap it. */
bool bs_trace_advance(bs_trace *trace)
{
    const uint32_t overlap = trace->left < trace->room ? trace->left : trace->room;
    if (overlap == 0) return false;
    trace->sum += trace->raw * ((float)overlap / (float)trace->rate);
    trace->left -= overlap;
    trace->room -= overlap;
    if (trace->room > 0) return false;
    append(trace, trace->sum);
    trace->room = trace->rate;
    trace->sum = 0;
    return true;
}
