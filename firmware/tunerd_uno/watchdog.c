// The Uno's stock bootloader clears MCUSR, and newer ones leave WDRF set after the reset pin was
// pulled. So a mark in RAM, which survives everything but a loss of power, backs the flags up.
#include "watchdog.h"

#include <avr/pgmspace.h>
#include <avr/wdt.h>

// Well short of the hardware's 32 ms, whose oscillator is only good to a tenth or so.
#define STARVED_MS 20
#define MARK_RUNNING 0x74756e65UL
#define MARK_BITTEN 0x646f6721UL

static volatile uint32_t mark __attribute__((section(".noinit")));
static uint8_t reset_flags __attribute__((section(".noinit")));
static const char *cause;
static volatile uint8_t unfed_ms;

// Runs before RAM is set up: after it has bitten, the watchdog stays on at its shortest period.
__attribute__((naked, used, section(".init3"))) static void disarm_early(void) {
  reset_flags = MCUSR;
  MCUSR = 0;
  wdt_disable();
}

static const char *find_cause(void) {
  if (reset_flags & _BV(PORF)) return PSTR("POWER");
  if (reset_flags & _BV(BORF)) return PSTR("BROWNOUT");
  if (mark == MARK_BITTEN) return PSTR("WATCHDOG");
  if (reset_flags & _BV(EXTRF)) return PSTR("EXTERNAL");
  if (reset_flags & _BV(WDRF)) return PSTR("WATCHDOG");
  return mark == MARK_RUNNING ? PSTR("EXTERNAL") : PSTR("POWER");
}

void watchdog_begin(void) {
  cause = find_cause();
  mark = MARK_RUNNING;
  wdt_enable(WDTO_30MS);
}

void watchdog_feed(void) {
  // Only while the millisecond interrupt runs too, and never once the reset is decided.
  if (unfed_ms > 0 && unfed_ms < STARVED_MS) {
    unfed_ms = 0;
    wdt_reset();
  }
}

bool watchdog_tick(void) {
  if (unfed_ms < STARVED_MS && ++unfed_ms == STARVED_MS) mark = MARK_BITTEN;
  return unfed_ms == STARVED_MS;
}

const char *watchdog_reset_cause(void) { return cause; }
