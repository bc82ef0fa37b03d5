/* Which normal beats HBM may use: those whose points a healthy heart can have. */
#include "finder.h"

#define MAX_QRS_S 0.20f
#define MIN_QTC_S 0.25f
#define MAX_QTC_S 0.65f
#define MOST_T_SHIFT_S 0.04f /* From the T peak's running mean. Further off, it is another bump. */
#define T_ALPHA 0.1f

void bs_apply_gate(bs_t_wave *t, bs_beat *beat)
{
    if (beat->status != BS_OK) return;
    const float start = bs_seconds(beat->qt_start_us), q = bs_seconds(beat->q_us);
    const float s = bs_seconds(beat->s_us), peak = bs_seconds(beat->t_peak_us);
    const float end = bs_seconds(beat->t_end_us);
    const float qtc = (end - start) / sqrtf(bs_seconds(beat->rr_us));
    if (isnan(qtc + q + s + peak)) {
        beat->status = BS_MISSING_POINT;
        return;
    }
    if (t->rt == 0) t->rt = peak;
    const float shift = peak - t->rt;
    t->rt += T_ALPHA * bs_clamp(shift, -MOST_T_SHIFT_S, MOST_T_SHIFT_S);
    const bool in_order = start < q && q < 0 && 0 < s && s < peak && peak < end;
    if (fabsf(shift) > MOST_T_SHIFT_S) beat->status = BS_NOISY;
    else if (!in_order || s - q > MAX_QRS_S || qtc <= MIN_QTC_S || qtc >= MAX_QTC_S)
        beat->status = BS_IMPLAUSIBLE;
}
