/* T peak and T end. A running mean of the person's T waves says roughly where they are, and each
 * beat's own wave says exactly. The values were tuned on annotated records.
 */
#include "finder.h"

#define SMOOTHING_SAMPLES 8 /* To each side. */
#define LAST (BS_AFTER_SAMPLES - SMOOTHING_SAMPLES)
#define TEMPLATE_ALPHA 0.05f
#define MOST_HEIGHT 3.0f    /* In QRS heights, so that one artefact cannot spoil the mean. */
#define INITIAL_RR_S 0.8f

#define ST_SAMPLES 10       /* The search begins so long after S, */
#define FROM_S 0.14f        /* and keeps between these times after R, at an RR of 1 s. */
#define TO_S 0.42f
#define FOOT_SAMPLES 22     /* A turn's height is its fall within this time. */
#define OTHER_POLARITY 2.0f /* A turn against the usual direction must be so much taller. */
#define PEAK_SAMPLES 9      /* A beat's T peak lies so near to the mean's. */
#define FALL_SAMPLES 30     /* The wave falls most steeply within this time of its peak, */
#define TAIL_SAMPLES 30     /* and ends at the sharpest corner within this time of that. */

static int least(int a, int b) { return a < b ? a : b; }
static int most(int a, int b) { return a > b ? a : b; }

/* With a triangular window. */
static void smooth(const float *wave, float level, float *smoothed)
{
    const int reach = SMOOTHING_SAMPLES + 1;
    for (int k = 0; k <= LAST; k++) {
        float total = (float)reach * wave[k];
        for (int j = 1; j < reach; j++) total += (float)(reach - j) * (wave[k - j] + wave[k + j]);
        smoothed[k] = total / (float)(reach * reach) - level;
    }
}

static void learn(bs_t_wave *t, const float *smoothed, float qrs_height)
{
    if (!(qrs_height > 0)) return;
    for (int k = 0; k <= LAST; k++)
        if (isnan(smoothed[k])) return;
    t->weight = t->weight * (1 - TEMPLATE_ALPHA) + 1;
    for (int k = 0; k <= LAST; k++) {
        const float value = bs_clamp(smoothed[k] / qrs_height, -MOST_HEIGHT, MOST_HEIGHT);
        t->mean[k] += (value - t->mean[k]) / t->weight;
    }
}

/* The tallest turn of the mean wave, or 0. */
static int usual_peak(bs_t_wave *t, int first, float rr)
{
    const float scale = BS_RATE * sqrtf(rr), *mean = t->mean;
    const int last = least((int)(TO_S * scale), LAST - FOOT_SAMPLES);
    int top = 0, bottom = 0;
    float up = 0, down = 0;
    for (int k = most((int)(FROM_S * scale), first) + 1; k <= last; k++) {
        const float height = mean[k] - mean[k + FOOT_SAMPLES];
        if (height > up && mean[k] >= mean[k - 1] && mean[k] >= mean[k + 1]) up = height, top = k;
        if (-height > down && mean[k] <= mean[k - 1] && mean[k] <= mean[k + 1])
            down = -height, bottom = k;
    }
    t->inverted = t->inverted ? up < OTHER_POLARITY * down : down > OTHER_POLARITY * up;
    return t->inverted ? bottom : top;
}

/* The point between two that lies furthest above their chord, or below it if `side` is -1. */
static float corner(const float *wave, int first, int last, float side)
{
    const float slope = (wave[last] - wave[first]) / (float)(last - first);
    float furthest = 0, found = NAN;
    for (int k = first + 1; k < last; k++) {
        const float distance = side * (wave[k] - wave[first] - slope * (float)(k - first));
        if (isnan(distance)) return NAN;
        if (distance > furthest) {
            furthest = distance;
            found = (float)k + bs_vertex(wave[k - 1] + slope, wave[k], wave[k + 1] - slope);
        }
    }
    return found;
}

void bs_mark_t_wave(bs_t_wave *t, const float *wave, float level, int s, float mean_rr,
                    bs_beat *beat)
{
    float smoothed[LAST + 1];
    smooth(wave, level, smoothed);
    if (beat->status == BS_OK) learn(t, smoothed, wave[0] - (wave[s] < level ? wave[s] : level));
    const int first = s + ST_SAMPLES;
    const int usual = usual_peak(t, first, mean_rr > 0 ? mean_rr : INITIAL_RR_S);
    if (usual == 0) return;
    const float side = t->inverted ? -1.0f : 1.0f, r = bs_vertex(wave[-1], wave[0], wave[1]);
    const float peak =
        corner(smoothed, most(usual - PEAK_SAMPLES, first), usual + PEAK_SAMPLES, side);
    if (isnan(peak)) return;

    int steepest = usual + 1;
    float fastest = 0;
    for (int k = steepest; k < least(usual + FALL_SAMPLES, LAST); k++) {
        const float fall = side * (t->mean[k - 1] - t->mean[k + 1]);
        if (fall > fastest) fastest = fall, steepest = k;
    }
    const float end = corner(smoothed, steepest, least(steepest + TAIL_SAMPLES, LAST), -side);
    beat->t_peak_us = bs_microseconds(peak - r);
    beat->t_end_us = bs_microseconds(end - r);
    beat->t_amplitude = smoothed[(int)(peak + 0.5f)];
    beat->st_amplitude = smoothed[least(first + ST_SAMPLES, usual)];
}
