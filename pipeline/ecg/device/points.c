/* QT start, Q and S, and the heights of the waves up to S. A point is first found in samples, as
 * NaN if it is missing. The values were tuned on annotated records.
 */
#include "finder.h"

#define CORE_SAMPLES 15  /* The flanks of R are steepest within this time of it, */
#define FOOT_SAMPLES 35  /* and level out within this time. Those two points are Q and S. */
#define FOOT_SHARE 0.1f  /* Of the steepest slope. */
#define ONSET_SAMPLES 2  /* QT start is so long before Q: a search for it only added jitter. */
#define LEVEL_SAMPLES 8  /* Heights are measured from the trace so long before Q, */
#define P_SAMPLES 24     /* and that of P is taken so long before it. */

/* Where the flank on this side of R, -1 or 1, levels out. */
static float foot(const float *wave, int side)
{
    float steepest = 0, before = 0;
    for (int k = 1; k < FOOT_SAMPLES; k++) {
        const float fall = wave[side * (k - 1)] - wave[side * (k + 1)];
        const float level = FOOT_SHARE * steepest;
        if (isnan(fall)) break;
        if (steepest > 0 && fall < level)
            return (float)side * ((float)k - (level - fall) / (before - fall));
        if (k <= CORE_SAMPLES && fall > steepest) steepest = fall;
        before = fall;
    }
    return NAN;
}

static float value_at(const float *wave, float at)
{
    if (isnan(at)) return NAN;
    const int whole = (int)(at + BS_BEFORE_SAMPLES) - BS_BEFORE_SAMPLES;
    return wave[whole] + (at - (float)whole) * (wave[whole + 1] - wave[whole]);
}

void bs_mark_points(bs_t_wave *t_wave, const float *wave, float mean_rr, bs_beat *beat)
{
    const float r = bs_vertex(wave[-1], wave[0], wave[1]), q = foot(wave, -1), s = foot(wave, 1);
    const int near_q = isnan(q) ? -CORE_SAMPLES : (int)q;
    const float level = wave[near_q - LEVEL_SAMPLES];
    beat->qt_start_us = bs_microseconds(q - ONSET_SAMPLES - r);
    beat->q_us = bs_microseconds(q - r);
    beat->s_us = bs_microseconds(s - r);
    beat->p_amplitude = wave[near_q - P_SAMPLES] - level;
    beat->q_amplitude = value_at(wave, q) - level;
    beat->r_amplitude = wave[0] + r * (wave[1] - wave[-1]) / 4 - level;
    beat->s_amplitude = value_at(wave, s) - level;
    beat->t_peak_us = beat->t_end_us = BS_MISSING;
    beat->st_amplitude = beat->t_amplitude = NAN;
    if (!isnan(s + level)) bs_mark_t_wave(t_wave, wave, level, (int)s, mean_rr, beat);
}
