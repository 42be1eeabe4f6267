#include "safety.h"

#include <avr/interrupt.h>

#include "motor.h"
#include "pins.h"
#include "rig.h"
#include "striker.h"
#include "watchdog.h"

typedef struct {
  bool pressed;
  uint8_t other_for_ms;
} Switch;

static State state = STATE_RESET;
// The pedal starts as pressed, so that one held down at boot is not a press.
static Switch stop_button, pedal = {.pressed = true};
static uint16_t silent_ms;
static uint8_t pedal_presses;
static bool news;

// True when the switch has just settled as pressed.
static bool debounce(Switch *button, bool pressed, uint8_t settle_ms) {
  button->other_for_ms = pressed == button->pressed ? 0 : button->other_for_ms + 1;
  if (button->other_for_ms < settle_ms) return false;
  *button = (Switch){.pressed = pressed};
  return pressed;
}

static void switch_off(State why) {
  motor_disable();
  striker_release();
  state = why;
}

ISR(TIMER0_COMPA_vect) {
  if (watchdog_tick()) switch_off(STATE_TIMEOUT);
  debounce(&stop_button, pin_read(PIN_STOP_BUTTON) == STOP_PRESSED_LEVEL, STOP_DEBOUNCE_MS);
  if (stop_button.pressed && state != STATE_BUTTON && state != STATE_RESET) {
    switch_off(STATE_BUTTON);
    news = true;
  }
  if (state == STATE_ARMED && ++silent_ms >= HEARTBEAT_TIMEOUT_MS) {
    switch_off(STATE_TIMEOUT);
    news = true;
  }
  if (debounce(&pedal, pin_read(PIN_PEDAL) == PEDAL_PRESSED_LEVEL, PEDAL_DEBOUNCE_MS)) {
    pedal_presses++;
    news = true;
  }
  motor_tick();
  striker_tick();
}

void safety_begin(void) {
  pin_pull_up(PIN_STOP_BUTTON);
  pin_pull_up(PIN_PEDAL);
  TCCR0A = _BV(WGM01);
  TCCR0B = _BV(CS01) | _BV(CS00);
  OCR0A = F_CPU / 64 / 1000 - 1;
  TIMSK0 = _BV(OCIE0A);
}

State safety_state(void) { return state; }

bool safety_arm(bool tighten_dir_high) {
  if (stop_button.pressed) return false;
  motor_enable(tighten_dir_high);
  state = STATE_ARMED;
  return true;
}

void safety_disarm(void) {
  switch_off(stop_button.pressed || state == STATE_BUTTON ? STATE_BUTTON : STATE_IDLE);
}

void safety_heartbeat(void) { silent_ms = 0; }

uint8_t safety_pedal_presses(void) { return pedal_presses; }

bool safety_take_news(void) {
  bool had_news = news;
  news = false;
  return had_news;
}
