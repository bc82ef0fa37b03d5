/* Stress from an ECG: push a sample, get a verdict and an alarm for each beat. */
#ifndef BEATSTRESS_H
#define BEATSTRESS_H

#include "finder.h"
#include "settings.h"

#ifdef __cplusplus
extern "C" {
#endif

#define BEATSTRESS_NEVER INT64_C(-1)

/* Only BEATSTRESS_JUDGING raises an alarm. A baseline that normal intervals fill less than half of
 * has failed, and the state is then BEATSTRESS_UNCALIBRATED until beatstress_init is called again.
 */
enum { BEATSTRESS_JUDGING, BEATSTRESS_CALIBRATING, BEATSTRESS_UNCALIBRATED };

/* Times are microseconds from the first sample. */
typedef struct {
    int64_t time_us;        /* Of the beat's R peak. */
    int64_t alarm_start_us; /* When the alarm that is on began, or BEATSTRESS_NEVER. */
    int64_t alarm_end_us;   /* On the first verdict after an alarm, when it ended. Else the same. */
    float score;            /* From 0 to 1. */
    bool stressed, alarm;
    uint8_t state;          /* One of the three above. */
} beatstress_verdict;

typedef struct {
    float mean, weight;
} bs_mean;

enum { BS_LOG_RR, BS_RR_STEP, BS_RR_BEND, BS_QRS_DEVIATION, BS_QRS_BEND, BS_MEANS };

typedef struct {
    int64_t time_us;
    int64_t usable_us;   /* Normal intervals have filled so much of the baseline. */
    float earlier[2][2]; /* Log RR and log QRS height of the last two beats, or NaN. */
    bs_mean fast_log_rr, qrs_level, recent[BS_MEANS], baseline[BS_MEANS];
    bool last_normal;
} bs_reactions;

typedef struct {
    int64_t time_us, start_us, span_us;
    float scores[BS_SMOOTHING];
    uint32_t history[BS_HISTORY]; /* Twice the time since the verdict before, plus 1 if stressed. */
    uint16_t scored, next_score, oldest, kept, stressed;
    bool is_full;
} bs_alarms;

/* All the state. Its fields are private. */
typedef struct {
    bs_finder finder;
    bs_reactions reactions;
    bs_alarms alarms;
    int64_t last_normal_us;
} beatstress;

/* Call it once, and again for a new wearer or a new baseline. */
void beatstress_init(beatstress *state);

/* Give every sample, at BEATSTRESS_SAMPLING_RATE_HZ and in any unit, and NAN for one that is lost
 * or taken while a lead is off. It returns true, and fills `verdict`, about 0.7 s after a usable
 * beat. At the end of a recording, BEATSTRESS_FLUSH_SAMPLES times NAN bring out the last ones.
 */
bool beatstress_push(beatstress *state, float sample, beatstress_verdict *verdict);

/* False at the start, and while no normal beat has been seen for a few seconds. */
bool beatstress_has_signal(const beatstress *state);

/* Whether an alarm is on now. It ends when the verdicts stop. */
bool beatstress_alarm(const beatstress *state);

/* The state now, also while no verdict comes. */
uint8_t beatstress_current_state(const beatstress *state);

#ifdef __cplusplus
}
#endif

#endif
