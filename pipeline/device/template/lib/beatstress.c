/* Samples -> beats -> features -> scores -> verdicts. */
#include "model.h"

#define SILENCE_US 4500000 /* The longest normal RR interval, the look-ahead, and some room. */
#define LATENCY_US 1000000

void beatstress_init(beatstress *state)
{
    bs_finder_init(&state->finder, BS_SCALED_RATE);
    state->reactions = (bs_reactions){.earlier = {{NAN, NAN}, {NAN, NAN}}};
    state->alarms = (bs_alarms){.start_us = BEATSTRESS_NEVER};
    state->last_normal_us = -2 * SILENCE_US;
}

bool beatstress_push(beatstress *state, float sample, beatstress_verdict *verdict)
{
    bs_beat beat;
    float features[BS_FEATURES];
    if (!bs_finder_push(&state->finder, sample, &beat)) return false;
    if (beat.normal) state->last_normal_us = beat.r_us;
#if BS_REACTIVITY
    if (!bs_reactivity(&state->reactions, &beat, features)) return false;
    verdict->state = bs_baseline_state(&state->reactions, beat.r_us);
#else
    if (!bs_hbm(&beat, features)) return false;
    verdict->state = BEATSTRESS_JUDGING;
#endif
    bs_judge(&state->alarms, beat.r_us, bs_score(features), verdict);
    return true;
}

static int64_t now_us(const beatstress *state)
{
    return state->finder.trace.now * BS_SAMPLE_US;
}

bool beatstress_has_signal(const beatstress *state)
{
    return now_us(state) - state->last_normal_us < SILENCE_US;
}

bool beatstress_alarm(const beatstress *state)
{
    return state->alarms.start_us != BEATSTRESS_NEVER && beatstress_has_signal(state) &&
           now_us(state) - state->alarms.time_us <= BS_PAUSE_US + LATENCY_US;
}

uint8_t beatstress_current_state(const beatstress *state)
{
#if BS_REACTIVITY
    return bs_baseline_state(&state->reactions, now_us(state) - LATENCY_US);
#else
    (void)state;
    return BEATSTRESS_JUDGING;
#endif
}
