/* Which R peaks can be trusted: those of the usual shape, that come when they are due. */
#include "finder.h"

#define MIN_RR_S 0.24f
#define MAX_RR_US 2400000
#define LEAST_SHORTENING 0.12f /* A beat is early by a share between these two, */
#define MOST_SHORTENING 0.3f
#define SPREADS 4.0f           /* or by so many of this heart's mean changes from beat to beat. */
#define MOST_LENGTHENING 1.6f
#define RHYTHM_ALPHA 0.1f
#define LIKE 0.1f              /* So little different, */
#define NEW_RHYTHM_BEATS 4     /* so many rejected intervals in a row are a new rhythm. */

#define QRS_SAMPLES 14         /* The slopes so near to R are held against */
#define EARLIER_SAMPLES 36     /* those so much earlier, */
#define LEAST_POWER_RATIO 2.0f /* and need so many times their power. */

#define TEMPLATE_STEP_SAMPLES 2
#define TEMPLATE_ALPHA 0.1f
#define MIN_CORRELATION 0.8f
#define NEW_SHAPE_BEATS 6      /* After so many unlike beats in a row, the template starts anew. */
/* In noise a single peak may match the template by chance, but few in a row do. */
#define CORRELATION_ALPHA 0.15f
#define LEAST_COUNTED 0.5f          /* So that one ectopic beat is no noise. */
#define NOISY_MEAN_CORRELATION 0.8f /* While the running mean is below this, */
#define SURE_CORRELATION 0.97f      /* a beat must match this well. */

/* Whether the trace is steeper around R than before it, as a steady hum or tremor is not. */
static bool stands_out(const float *wave)
{
    float near = 0, before = 0;
    for (int k = -QRS_SAMPLES; k <= QRS_SAMPLES; k++) {
        const float own = wave[k + 1] - wave[k - 1];
        const float earlier = wave[k - EARLIER_SAMPLES + 1] - wave[k - EARLIER_SAMPLES - 1];
        near += own * own;
        before += earlier * earlier;
    }
    return !(near < LEAST_POWER_RATIO * before);
}

/* The slopes around R, scaled to a length of 1. A gap counts as level. */
static void shape_of(const float *wave, float polarity, float *shape)
{
    float power = 0;
    for (int k = 0; k < BS_TEMPLATE_POINTS; k++) {
        const int at = (k - BS_TEMPLATE_POINTS / 2) * TEMPLATE_STEP_SAMPLES;
        const float slope = wave[at + 1] - wave[at - 1];
        shape[k] = isnan(slope) ? 0 : slope;
        power += shape[k] * shape[k];
    }
    const float scale = power > 0 ? polarity / sqrtf(power) : 0;
    for (int k = 0; k < BS_TEMPLATE_POINTS; k++) shape[k] *= scale;
}

static bool has_usual_shape(bs_rhythm *r, const float *wave, float polarity)
{
    float shape[BS_TEMPLATE_POINTS], product = 0, power = 0;
    shape_of(wave, polarity, shape);
    for (int k = 0; k < BS_TEMPLATE_POINTS; k++) {
        product += shape[k] * r->shape[k];
        power += r->shape[k] * r->shape[k];
    }
    const float correlation = power > 0 ? product / sqrtf(power) : 0;
    const bool is_like = correlation >= MIN_CORRELATION;
    r->unlike = is_like ? 0 : (uint8_t)(r->unlike + 1);
    const bool restarts = power == 0 || r->unlike >= NEW_SHAPE_BEATS;
    const float alpha = restarts ? 1 : is_like ? TEMPLATE_ALPHA : 0;
    for (int k = 0; k < BS_TEMPLATE_POINTS; k++) r->shape[k] += alpha * (shape[k] - r->shape[k]);
    if (restarts) r->unlike = 0;
    const float counted = bs_clamp(correlation, LEAST_COUNTED, 1);
    r->mean_correlation += CORRELATION_ALPHA * (counted - r->mean_correlation);
    if (power == 0) r->mean_correlation = NOISY_MEAN_CORRELATION;
    return r->mean_correlation < NOISY_MEAN_CORRELATION ? correlation >= SURE_CORRELATION : is_like;
}

static bool is_ectopic(const bs_rhythm *r, float rr)
{
    if (rr < MIN_RR_S) return true;
    if (r->mean_rr == 0) return false;
    const float shorter = r->last_rr < r->mean_rr ? r->last_rr : r->mean_rr;
    const float longer = r->last_rr + r->mean_rr - shorter;
    const float limit = bs_clamp(SPREADS * r->spread, LEAST_SHORTENING, MOST_SHORTENING);
    /* A pause after an early beat may have any length. */
    return rr < (1 - limit) * shorter || (r->last_normal && rr > MOST_LENGTHENING * longer);
}

static void follow(bs_rhythm *r, float rr, bool is_normal)
{
    r->alike = !is_normal && fabsf(rr - r->previous_rr) < LIKE * rr ? (uint8_t)(r->alike + 1) : 1;
    r->previous_rr = rr;
    if (r->alike >= NEW_RHYTHM_BEATS || (is_normal && r->mean_rr == 0)) {
        r->mean_rr = r->last_rr = rr;
        r->spread = MOST_SHORTENING / SPREADS;
        r->alike = 0;
    } else if (is_normal) {
        r->spread += RHYTHM_ALPHA * (fabsf(rr / r->last_rr - 1) - r->spread);
        r->mean_rr += RHYTHM_ALPHA * (rr - r->mean_rr);
        r->last_rr = rr;
    }
}

void bs_judge_rhythm(bs_rhythm *r, const float *wave, bool after_gap, bs_beat *beat)
{
    const int64_t rr_us = beat->r_us - r->last_r_us;
    const bool is_usual = has_usual_shape(r, wave, beat->polarity) && stands_out(wave);
    beat->rr_us = !r->started || after_gap || rr_us > MAX_RR_US ? BS_MISSING : (int32_t)rr_us;
    const float rr = bs_seconds(beat->rr_us);
    if (beat->rr_us == BS_MISSING) beat->status = r->started ? BS_AFTER_GAP : BS_FIRST;
    else if (is_ectopic(r, rr)) beat->status = BS_ECTOPIC;
    else if (!is_usual) beat->status = BS_NOISY;
    else beat->status = r->last_normal ? BS_OK : BS_AFTER_REJECTED;
    follow(r, rr, beat->status == BS_OK);
    beat->normal = r->last_normal = beat->status == BS_OK || beat->status == BS_AFTER_REJECTED;
    r->last_r_us = beat->r_us;
    r->started = true;
}
