/* The heart rate, and two estimates of the breathing rate, against the wearer's baseline.
 * pipeline/methods/reactivity.py gives the reasons.
 */
#include "model.h"

#define HEART_RATE_S 10.0f /* The time constants of the running means. */
#define BREATHING_S 30.0f
#define LEVEL_S 8.0f
#define PRIOR_BEATS 8.0f
#define RESOLUTION 1e-4f

static void add(bs_mean *m, float value, float kept)
{
    m->weight *= kept;
    if (isnan(value)) return;
    m->weight += 1;
    m->mean += (value - m->mean) / m->weight;
}

static void take_in(bs_reactions *s, int64_t time_us, const float *now)
{
    const int64_t since_us = time_us - s->time_us;
    const float elapsed = bs_seconds(since_us < INT32_MAX ? (int32_t)since_us : INT32_MAX);
    const float kept = expf(-elapsed / BREATHING_S), *last = s->earlier[0], *older = s->earlier[1];
    float sizes[BS_MEANS];
    s->time_us = time_us;
    add(&s->fast_log_rr, now[0], expf(-elapsed / HEART_RATE_S));
    add(&s->qrs_level, now[1], expf(-elapsed / LEVEL_S));
    sizes[BS_LOG_RR] = now[0];
    sizes[BS_RR_STEP] = (fabsf(now[0] - last[0]) + fabsf(last[0] - older[0])) / 2;
    sizes[BS_RR_BEND] = fabsf((now[0] - last[0]) - (last[0] - older[0]));
    sizes[BS_QRS_BEND] = fabsf((now[1] - last[1]) - (last[1] - older[1]));
    sizes[BS_QRS_DEVIATION] = isnan(sizes[BS_QRS_BEND]) ? NAN : fabsf(now[1] - s->qrs_level.mean);
    for (int k = 0; k < BS_MEANS; k++) {
        add(&s->recent[k], sizes[k], kept);
        if (time_us <= BS_CALIBRATION_END_US) add(&s->baseline[k], sizes[k], 1);
    }
}

/* The logarithm of a recent mean size over the baseline's, or 0 if that has none. */
static float change(const bs_reactions *s, int k)
{
    const bs_mean own = s->recent[k], baseline = s->baseline[k];
    if (baseline.weight == 0) return 0;
    const float total = own.mean * own.weight + PRIOR_BEATS * baseline.mean;
    return logf((total / (own.weight + PRIOR_BEATS) + RESOLUTION) / (baseline.mean + RESOLUTION));
}

bool bs_reactivity(bs_reactions *s, const bs_beat *beat, float *features)
{
    const bool counts = beat->normal && s->last_normal && beat->r_us >= BS_CALIBRATION_START_US;
    const float height = beat->r_amplitude - (isnan(beat->s_amplitude) ? 0 : beat->s_amplitude);
    const float now[2] = {
        counts ? logf(bs_seconds(beat->rr_us)) : NAN,
        counts && height > 0 ? logf(height) : NAN,
    };
    if (counts) take_in(s, beat->r_us, now);
    if (counts && beat->r_us <= BS_CALIBRATION_END_US) s->usable_us += beat->rr_us;
    s->last_normal = beat->normal;
    for (int k = 0; k < 2; k++) {
        s->earlier[1][k] = s->earlier[0][k];
        s->earlier[0][k] = now[k];
    }
    if (!counts || s->baseline[BS_LOG_RR].weight == 0) return false;

    const float baseline = s->baseline[BS_LOG_RR].mean, pace = baseline - s->recent[BS_LOG_RR].mean;
    features[0] = baseline - s->fast_log_rr.mean;
    features[1] = features[2] = features[3] = 0;
    if (isnan(height)) return true;
    features[1] = 1;
    features[2] = pace + change(s, BS_RR_BEND) - change(s, BS_RR_STEP);
    features[3] = pace + (change(s, BS_QRS_BEND) - change(s, BS_QRS_DEVIATION)) / 2;
    return true;
}

uint8_t bs_baseline_state(const bs_reactions *s, int64_t time_us)
{
    if (time_us <= BS_CALIBRATION_END_US) return BEATSTRESS_CALIBRATING;
    if (2 * s->usable_us < BS_CALIBRATION_END_US - BS_CALIBRATION_START_US) return BEATSTRESS_UNCALIBRATED;
    return BEATSTRESS_JUDGING;
}
