/* The small beat finder: samples at any rate -> R peaks, five more points, and a status.
 *
 * A name that ends in _SAMPLES counts samples of the trace, which are 4 ms apart. The clock counts
 * them in 64 bits, and only differences of times ever become floats.
 */
#ifndef BEATSTRESS_FINDER_H
#define BEATSTRESS_FINDER_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "Gaps are NaN here. Compile without -ffast-math and -ffinite-math-only."
#endif

#define BS_RATE 250
#define BS_SAMPLE_US 4000
#define BS_RATE_SCALE 100000u /* Rates are whole numbers of 10 microhertz, so time cannot drift. */
#define BS_TRACE_SAMPLES 512
#define BS_FILTER_TAPS 8
#define BS_BEFORE_SAMPLES 60 /* A beat is judged on the trace from so long before its R peak */
#define BS_AFTER_SAMPLES 155 /* to so long after it. */
#define BS_WAITING 4         /* Beats that fit into that time. */
#define BS_TEMPLATE_POINTS 25
#define BS_MISSING INT32_MIN

enum { BS_OK, BS_FIRST, BS_AFTER_GAP, BS_NOISY, BS_ECTOPIC, BS_AFTER_REJECTED, BS_MISSING_POINT,
       BS_IMPLAUSIBLE };

typedef struct {
    int64_t r_us;  /* Since the first sample. */
    int32_t rr_us; /* BS_MISSING across a gap. */
    int32_t qt_start_us, q_us, s_us, t_peak_us, t_end_us; /* From R, or BS_MISSING. */
    float p_amplitude, q_amplitude, r_amplitude, s_amplitude, st_amplitude, t_amplitude;
    float polarity; /* +1 if R points up. Amplitudes are times this. */
    uint8_t status;
    bool normal; /* Whether its R peak can be trusted for rhythm. */
} bs_beat;

typedef struct {
    uint32_t rate;       /* A sample of the trace lasts so many units of time, */
    uint32_t room, left; /* and these remain of it and of the raw sample. */
    int32_t shift_us;    /* From a sample's place in the trace to its true time. */
    float raw, sum, held;
    uint8_t lost;
    float unfiltered[BS_FILTER_TAPS];
    float values[BS_TRACE_SAMPLES]; /* A ring. NaN in a gap. */
    int64_t now;                    /* The newest sample. */
} bs_trace;

typedef struct {
    int64_t at;
    float height; /* Of the energy; 0 if there is no peak. */
    bool after_gap;
} bs_peak;

typedef struct {
    float fast, energy, signal, noise, rr, upward;
    int64_t last_gap, learnt_at;
    bs_peak top, runner_up, tallest, last;
    bs_peak waiting[BS_WAITING];
    uint8_t count;
} bs_peaks;

typedef struct {
    float shape[BS_TEMPLATE_POINTS];
    float mean_correlation, mean_rr, last_rr, previous_rr, spread;
    int64_t last_r_us;
    uint8_t unlike, alike;
    bool started, last_normal;
} bs_rhythm;

typedef struct {
    float mean[BS_AFTER_SAMPLES], weight, rt;
    bool inverted;
} bs_t_wave;

typedef struct {
    bs_trace trace;
    bs_peaks peaks;
    bs_rhythm rhythm;
    bs_t_wave t_wave;
} bs_finder;

/* `rate` is in Hz times BS_RATE_SCALE. */
void bs_finder_init(bs_finder *finder, uint32_t rate);
/* Whether this sample completes a beat, which is about 0.65 s after its R peak. */
bool bs_finder_push(bs_finder *finder, float sample, bs_beat *beat);

/* The steps, a file each. `wave` is the trace with R at index 0, and pointing up. */
void bs_trace_init(bs_trace *trace, uint32_t rate);
void bs_trace_take(bs_trace *trace, float sample);
bool bs_trace_advance(bs_trace *trace);
void bs_find_peaks(bs_peaks *peaks, const bs_trace *trace);
bool bs_next_peak(bs_peaks *peaks, const bs_trace *trace, bs_peak *peak, float *polarity);
void bs_judge_rhythm(bs_rhythm *rhythm, const float *wave, bool after_gap, bs_beat *beat);
void bs_mark_points(bs_t_wave *t_wave, const float *wave, float mean_rr, bs_beat *beat);
void bs_mark_t_wave(bs_t_wave *t_wave, const float *wave, float level, int s, float mean_rr,
                    bs_beat *beat);
void bs_apply_gate(bs_t_wave *t_wave, bs_beat *beat);

static inline float bs_trace_at(const bs_trace *trace, int64_t at)
{
    return trace->values[(uint32_t)at % BS_TRACE_SAMPLES];
}

static inline float bs_seconds(int32_t us)
{
    return us == BS_MISSING ? NAN : (float)us / 1e6f;
}

static inline int32_t bs_microseconds(float samples)
{
    return isnan(samples) ? BS_MISSING : (int32_t)(samples * BS_SAMPLE_US);
}

static inline float bs_clamp(float value, float least, float most)
{
    return value < least ? least : value > most ? most : value;
}

/* How far from the middle one of three values their parabola turns. */
static inline float bs_vertex(float before, float middle, float after)
{
    float bend = before - 2 * middle + after;
    return bend != 0 ? bs_clamp(0.5f * (before - after) / bend, -0.5f, 0.5f) : 0.0f;
}

#endif
