#include "striker.h"

#include <stdbool.h>

#include "pins.h"
#include "rig.h"

_Static_assert(PIN_STRIKER == 11, "The striker's PWM is OC2A, which is pin 11.");
// No pattern of strikes heats the coil more than full blows at the highest rate do, or one hold.
_Static_assert(100L * STRIKE_BLOW_MS + (long)STRIKE_HOLD_PERCENT *
                       (STRIKE_PERIOD_MS - STRIKE_BLOW_MS - STRIKE_RELEASE_MS) <=
                   (long)MAX_STRIKER_DUTY_PERCENT * STRIKE_PERIOD_MS &&
               STRIKE_HOLD_PERCENT <= MAX_STRIKER_DUTY_PERCENT,
               "The striker's timing exceeds its duty cap.");

#define FAST_PWM (_BV(WGM21) | _BV(WGM20))

static uint16_t since_blow_ms = UINT16_MAX, since_release_ms = UINT16_MAX;
static uint8_t waiting_percent;
static bool key_down;

static void power(uint8_t percent) {
  // The pin is high for OCR2A + 1 counts in 256; 655/256 is 2.56 without a division.
  OCR2A = (percent * 655U >> 8) - 1;
  TCCR2A = percent < 100 ? FAST_PWM | _BV(COM2A1) : FAST_PWM;
  pin_write(PIN_STRIKER, percent == 100);
}

void striker_begin(void) {
  pin_output(PIN_STRIKER, 0);
  TCCR2A = FAST_PWM;
}

void striker_strike(uint8_t force_percent) {
  striker_release();
  waiting_percent = force_percent;
}

void striker_release(void) {
  TCCR2A = FAST_PWM;
  TCCR2B = 0;
  pin_write(PIN_STRIKER, 0);
  if (key_down) since_release_ms = 0;
  key_down = false;
  waiting_percent = 0;
}

void striker_tick(void) {
  if (since_blow_ms < UINT16_MAX) since_blow_ms++;
  if (since_release_ms < UINT16_MAX) since_release_ms++;

  if (key_down) {
    if (since_blow_ms == STRIKE_BLOW_MS) power(STRIKE_HOLD_PERCENT);
    if (since_blow_ms >= STRIKE_HOLD_MS) striker_release();
  } else if (waiting_percent && since_blow_ms >= STRIKE_PERIOD_MS &&
             since_release_ms > STRIKE_RELEASE_MS) {
    power(waiting_percent);
    TCCR2B = _BV(CS21);  // 7.8 kHz
    waiting_percent = 0;
    since_blow_ms = 0;
    key_down = true;
  }
}
