/* The steps in their order. */
#include "finder.h"

void bs_finder_init(bs_finder *finder, uint32_t rate)
{
    *finder = (bs_finder){0};
    bs_trace_init(&finder->trace, rate);
}

bool bs_finder_push(bs_finder *finder, float sample, bs_beat *beat)
{
    bs_trace *trace = &finder->trace;
    bs_peak peak;
    bs_trace_take(trace, sample);
    while (bs_trace_advance(trace)) bs_find_peaks(&finder->peaks, trace);
    if (!bs_next_peak(&finder->peaks, trace, &peak, &beat->polarity)) return false;

    float around[BS_BEFORE_SAMPLES + 1 + BS_AFTER_SAMPLES], *wave = around + BS_BEFORE_SAMPLES;
    for (int k = -BS_BEFORE_SAMPLES; k <= BS_AFTER_SAMPLES; k++)
        wave[k] = beat->polarity * bs_trace_at(trace, peak.at + k);
    const int32_t between_us = bs_microseconds(bs_vertex(wave[-1], wave[0], wave[1]));
    if (between_us == BS_MISSING) return false;
    beat->r_us = peak.at * BS_SAMPLE_US + trace->shift_us + between_us;
    bs_judge_rhythm(&finder->rhythm, wave, peak.after_gap, beat);
    bs_mark_points(&finder->t_wave, wave, finder->rhythm.mean_rr, beat);
    bs_apply_gate(&finder->t_wave, beat);
    return true;
}
