/* meter FILE: what the library costs on QEMU's Cortex-M4, for a file of raw floats.
 * Under -icount, SysTick follows the instructions, and a loop of known length gives the factor.
 */
#include <stdio.h>

#include "beatstress.h"

#define SYSTICK ((volatile uint32_t *)0xE000E010u)
#define TICKS_SINCE(start) (((start) - SYSTICK[2]) & 0xFFFFFFu)
#define PAINT 0xA5A5A5A5u
#define PAINTED_WORDS 2048
#define LOOPS 1000000u

static beatstress state;
static float samples[1000];
static uint32_t stack_words;

static uint32_t push_all(size_t count)
{
    beatstress_verdict verdict;
    volatile uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int k = 1; k <= PAINTED_WORDS; k++) top[-k] = PAINT;
    const uint32_t start = SYSTICK[2];
    for (size_t k = 0; k < count; k++) beatstress_push(&state, samples[k], &verdict);
    const uint32_t ticks = TICKS_SINCE(start);
    for (uint32_t k = stack_words + 1; k <= PAINTED_WORDS; k++)
        if (*(top - k) != PAINT) stack_words = k;
    return ticks;
}

int main(int count, char **words)
{
    FILE *file = fopen(words[count - 1], "rb");
    uint32_t left = LOOPS, ticks = 0;
    SYSTICK[1] = 0xFFFFFFu;
    SYSTICK[0] = 5;
    const uint32_t start = SYSTICK[2];
    __asm__ volatile("1: subs %0, #1; bne 1b" : "+r"(left));
    const double per_tick = 2.0 * LOOPS / TICKS_SINCE(start);
    beatstress_init(&state);
    for (size_t read; (read = fread(samples, sizeof(float), 1000, file)) > 0;) ticks += push_all(read);
    printf("%.0f %u\n", ticks * per_tick, (unsigned)(4 * stack_words));
    return 0;
}
