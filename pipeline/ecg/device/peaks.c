/* R peaks after Pan and Tompkins: band-pass, square, integrate, adaptive thresholds, search back.
 * The values were tuned on annotated records.
 */
#include "finder.h"

#define BAND_SAMPLES 5         /* A second difference over this lag passes about 12 to 30 Hz. */
#define INTEGRATION 0.2f       /* The weight of a new value in each of two running means. */
#define REFRACTORY_SAMPLES 50  /* Of two peaks so near, only the taller counts. */
#define T_WAVE_SAMPLES 90      /* A peak so soon after a beat is its T wave, */
#define T_WAVE_SHARE 0.6f      /* if it is lower than this share of it. */
#define THRESHOLD_SHARE 0.35f  /* Of the way from the noise level to the signal level. */
#define SEARCH_BACK_SHARE 0.5f /* Of the threshold, */
#define SEARCH_BACK_RR 1.5f    /* after so many usual intervals without a beat. */
#define LEVEL_ALPHA 0.125f     /* The weight of a new peak in its level, */
#define MOST_RISE 2.0f         /* for which it counts as at most so many signal levels. */
#define LEARNING_SAMPLES 400   /* The tallest peak in this time sets the first signal level. */
#define SILENCE_SAMPLES 750    /* After so long without a beat, that begins anew. */
#define R_SEARCH_SAMPLES 28    /* R lies within this time before the energy's peak. */
#define FOOT_SAMPLES 12        /* Its height is measured over the trace this far to each side. */
#define POLARITY_ALPHA 0.05f
#define UPWARD_BIAS 1.2f       /* Of an R and an S of like size, take the R. */
#define OTHER_POLARITY 2.0f    /* A peak against the usual direction must be so much taller. */
#define OLDEST_SAMPLES (BS_TRACE_SAMPLES - BS_BEFORE_SAMPLES - R_SEARCH_SAMPLES - 8)

static const bs_peak NO_PEAK = {0, 0, false};

static void accept(bs_peaks *p, bs_peak peak)
{
    const int64_t interval = peak.at - p->last.at;
    if (interval < SILENCE_SAMPLES) p->rr += LEVEL_ALPHA * ((float)(int32_t)interval - p->rr);
    p->signal += LEVEL_ALPHA * (bs_clamp(peak.height, 0, MOST_RISE * p->signal) - p->signal);
    if (p->count < BS_WAITING) p->waiting[p->count++] = peak;
    p->last = peak;
    p->runner_up = p->tallest = NO_PEAK;
}

static float threshold(const bs_peaks *p)
{
    return p->noise + THRESHOLD_SHARE * (p->signal - p->noise);
}

static void classify(bs_peaks *p, bs_peak peak)
{
    const bool is_t_wave =
        peak.at - p->last.at < T_WAVE_SAMPLES && peak.height < T_WAVE_SHARE * p->last.height;
    if (peak.height > p->tallest.height) p->tallest = peak;
    if (p->signal == 0) return;
    if (peak.height > threshold(p) && !is_t_wave) {
        accept(p, peak);
        return;
    }
    p->noise += LEVEL_ALPHA * (bs_clamp(peak.height, 0, p->signal) - p->noise);
    if (!is_t_wave && peak.height > p->runner_up.height) p->runner_up = peak;
}

static void search_back(bs_peaks *p, int64_t now)
{
    if (p->runner_up.height == 0) return;
    const int32_t overdue = (int32_t)(SEARCH_BACK_RR * p->rr) + REFRACTORY_SAMPLES;
    if (now - p->last.at < overdue && now - p->runner_up.at < OLDEST_SAMPLES) return;
    if (p->runner_up.height > SEARCH_BACK_SHARE * threshold(p)) accept(p, p->runner_up);
    p->runner_up = NO_PEAK;
}

/* At the start, and again after a silence, since the electrodes may lie elsewhere now. */
static void learn(bs_peaks *p, int64_t now)
{
    const int64_t since = now - p->learnt_at;
    if (p->signal > 0) {
        if (now - p->last.at < SILENCE_SAMPLES || since < SILENCE_SAMPLES) return;
        p->tallest = p->runner_up = NO_PEAK;
        p->signal = p->noise = 0;
    } else if (p->tallest.height > 0) {
        if (since < LEARNING_SAMPLES) return;
        p->signal = p->tallest.height;
        p->rr = BS_RATE;
    }
    p->learnt_at = now;
}

void bs_find_peaks(bs_peaks *p, const bs_trace *trace)
{
    const int64_t now = trace->now;
    const float middle = bs_trace_at(trace, now - BAND_SAMPLES), before = p->energy;
    float band = 2 * middle - bs_trace_at(trace, now) - bs_trace_at(trace, now - 2 * BAND_SAMPLES);
    if (isnan(band)) {
        band = 0;
        p->last_gap = now;
    }
    p->fast += INTEGRATION * (band * band - p->fast);
    p->energy += INTEGRATION * (p->fast - p->energy);
    if (p->energy > before && p->energy > p->top.height) {
        p->top = (bs_peak){now, p->energy, p->last_gap > p->last.at};
    } else if (p->top.height > 0 && now - p->top.at >= REFRACTORY_SAMPLES) {
        p->top.height = sqrtf(p->top.height);
        classify(p, p->top);
        p->top = NO_PEAK;
    }
    search_back(p, now);
    learn(p, now);
}

/* The oldest beat that waits, at its R peak, once the trace holds its T wave. */
bool bs_next_peak(bs_peaks *p, const bs_trace *trace, bs_peak *peak, float *polarity)
{
    if (p->count == 0 || trace->now - p->waiting[0].at < BS_AFTER_SAMPLES) return false;
    *peak = p->waiting[0];
    p->count--;
    for (int k = 0; k < p->count; k++) p->waiting[k] = p->waiting[k + 1];

    int64_t top = peak->at - R_SEARCH_SAMPLES / 2, bottom = top;
    float up = 0, down = 0;
    for (int64_t at = peak->at - R_SEARCH_SAMPLES; at < peak->at - BAND_SAMPLES / 2; at++) {
        const float value = bs_trace_at(trace, at);
        const float height = value - bs_trace_at(trace, at - FOOT_SAMPLES) / 2
                                   - bs_trace_at(trace, at + FOOT_SAMPLES) / 2;
        const float left = bs_trace_at(trace, at - 1), right = bs_trace_at(trace, at + 1);
        if (height > up && value >= left && value >= right) up = height, top = at;
        if (-height > down && value <= left && value <= right) down = -height, bottom = at;
    }
    if (up + down > 0)
        p->upward += POLARITY_ALPHA * ((UPWARD_BIAS * up - down) / (up + down) - p->upward);
    const bool is_up = p->upward >= 0 ? OTHER_POLARITY * up >= down : up > OTHER_POLARITY * down;
    *polarity = is_up ? 1.0f : -1.0f;
    peak->at = is_up ? top : bottom;
    return true;
}
