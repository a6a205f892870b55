/* Start-up and an instruction counter for QEMU's mps2-an386 board, under -icount shift=0. */

#include <stdio.h>
#include <stdlib.h>

#include "host.h"

#define COPROCESSOR_ACCESS (*(volatile uint32_t *)0xe000ed88)
#define TIMER_CONTROL (*(volatile uint32_t *)0x40000000)
#define TIMER_VALUE (*(volatile uint32_t *)0x40000004)
#define TIMER_RELOAD (*(volatile uint32_t *)0x40000008)
#define END_OF_RAM 0x22000000

/* The timer counts down at 25 MHz, and an instruction takes a nanosecond. */
#define INSTRUCTIONS_PER_TICK 40

uint32_t hostInstructions(void) { return ~TIMER_VALUE * INSTRUCTIONS_PER_TICK; }

/* Counts a loop of known length, so that an emulator that keeps time in another way is noticed. */
__attribute__((constructor)) static void checkCounter(void) {
  uint32_t turns = 50000;
  uint32_t start = hostInstructions();
  __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
  uint32_t counted = hostInstructions() - start;
  if (counted >= 100000 && counted <= 100000 + 2 * INSTRUCTIONS_PER_TICK) return;
  fprintf(stderr, "Counted %lu instructions for a loop of 100000\n", (unsigned long)counted);
  exit(EXIT_FAILURE);
}

/* The C library's entry, which gets the arguments through semihosting and calls main. */
void _start(void);

static void reset(void) {
  COPROCESSOR_ACCESS |= 0xf << 20;
  TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
  TIMER_CONTROL = 1;
  _start();
}

static void fault(void) {
  fprintf(stderr, "The processor faulted\n");
  _Exit(EXIT_FAILURE);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
    (void (*)(void))END_OF_RAM, reset, fault, fault};
