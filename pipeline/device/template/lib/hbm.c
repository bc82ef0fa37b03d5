/* The nine timing features of a single beat, in seconds. */
#include "model.h"

bool bs_hbm(const bs_beat *beat, float *features)
{
    if (beat->status != BS_OK) return false;
    const float rr = bs_seconds(beat->rr_us);
    const float st_interval = bs_seconds(beat->t_end_us - beat->s_us);
    const float qt_interval = bs_seconds(beat->t_end_us - beat->qt_start_us);
    features[0] = rr;
    features[1] = bs_seconds(-beat->q_us);
    features[2] = bs_seconds(beat->t_peak_us);
    features[3] = bs_seconds(beat->s_us - beat->q_us);
    features[4] = bs_seconds(beat->t_peak_us - beat->s_us);
    features[5] = st_interval;
    features[6] = qt_interval;
    features[7] = st_interval / sqrtf(rr);
    features[8] = qt_interval / sqrtf(rr);
    return true;
}
