/* A main loop for a board with an analogue ECG front end, such as an AD8232: its output goes to an
 * ADC, and its lead-off pins to inputs. The functions named board_... are yours to write.
 */
#include "beatstress.h"

/* Lets a timer start the ADC at this rate. A busy loop would drift, and bend every interval. */
void board_start_sampling(float rate_hz);
/* Sleeps until the next conversion, and returns it. Queue them if the loop can be held up. */
uint16_t board_next_sample(void);
bool board_lead_is_off(void);
void board_show(bool has_signal, bool alarm);
void board_send(const beatstress_verdict *verdict);

static beatstress state;

int main(void)
{
    beatstress_init(&state);
    board_start_sampling(BEATSTRESS_SAMPLING_RATE_HZ);
    for (;;) {
        beatstress_verdict verdict;
        const uint16_t count = board_next_sample();
        const float sample = board_lead_is_off() ? NAN : (float)count;
        if (beatstress_push(&state, sample, &verdict)) board_send(&verdict);
        board_show(beatstress_has_signal(&state), beatstress_alarm(&state));
    }
}
