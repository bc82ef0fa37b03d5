/* Scores -> verdicts. An alarm needs BS_NEEDED stressed ones among the last BS_HISTORY, or, if that
 * is 0, most of those in the last BS_MAJORITY_US. Nothing reaches across a pause.
 */
#include "model.h"

#define ROUNDING 1e-6f /* A mean of exactly the threshold must not pass it. */

static float smooth(bs_alarms *s, float score)
{
    float total = 0;
    s->scores[s->next_score] = score;
    s->next_score = (uint16_t)((s->next_score + 1) % BS_SMOOTHING);
    if (s->scored < BS_SMOOTHING) s->scored++;
    for (int k = 0; k < s->scored; k++) total += s->scores[k];
    return total / (float)s->scored;
}

/* `span_us` is the time from the oldest verdict that is kept to the newest. */
static void forget_oldest(bs_alarms *s)
{
    s->stressed = (uint16_t)(s->stressed - s->history[s->oldest] % 2);
    s->oldest = (uint16_t)((s->oldest + 1) % BS_HISTORY);
    if (--s->kept > 0) s->span_us -= s->history[s->oldest] / 2;
    s->is_full = true;
}

static bool rule_holds(bs_alarms *s, int64_t since_us, bool stressed)
{
    const uint32_t since = since_us < INT32_MAX ? (uint32_t)since_us : INT32_MAX;
    if (s->kept == BS_HISTORY) forget_oldest(s);
    s->span_us = s->kept > 0 ? s->span_us + since : 0;
    s->history[(s->oldest + s->kept++) % BS_HISTORY] = 2 * since + stressed;
    s->stressed = (uint16_t)(s->stressed + stressed);
#if BS_NEEDED
    return s->stressed >= BS_NEEDED;
#else
    while (s->kept > 1 && s->span_us >= BS_MAJORITY_US) forget_oldest(s);
    return s->is_full && 2 * s->stressed > s->kept;
#endif
}

void bs_judge(bs_alarms *s, int64_t time_us, float score, beatstress_verdict *verdict)
{
    const int64_t since_us = time_us - s->time_us;
    const bool paused = since_us > BS_PAUSE_US;
    if (paused) {
        s->scored = s->next_score = s->kept = s->stressed = 0;
        s->is_full = false;
    }
    verdict->time_us = time_us;
    verdict->score = smooth(s, score);
    verdict->stressed = verdict->score > BS_THRESHOLD + ROUNDING;
    verdict->alarm = rule_holds(s, since_us, verdict->stressed) && verdict->state == BEATSTRESS_JUDGING;
    verdict->alarm_end_us = BEATSTRESS_NEVER;
    if (s->start_us != BEATSTRESS_NEVER && (paused || !verdict->alarm)) {
        verdict->alarm_end_us = paused ? s->time_us : time_us;
        s->start_us = BEATSTRESS_NEVER;
    }
    if (verdict->alarm && s->start_us == BEATSTRESS_NEVER) s->start_us = time_us;
    verdict->alarm_start_us = s->start_us;
    s->time_us = time_us;
}
