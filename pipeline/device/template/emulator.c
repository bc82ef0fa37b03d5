/* What QEMU's Cortex-M4 needs before the C library can start: a stack, and its FPU turned on. */
#include <stdint.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88u)
#define TOP_OF_RAM 0x20400000u

void _start(void);

static void reset(void)
{
    CPACR |= 0xFu << 20;
    __asm__ volatile("dsb; isb");
    _start();
}

__attribute__((section(".vectors"))) const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {TOP_OF_RAM, reset};
