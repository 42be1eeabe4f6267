// A speed's level is the number of steps that it takes to stop from it: v = sqrt(2 a level).
// Each step changes the level by at most one, which bounds the acceleration, and the level never
// exceeds the steps still allowed, so the motor lands on its target or its lease's end exactly.
// If a new order leaves less room than that, it brakes in room that the last order had granted.
#include "motor.h"

#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <util/delay.h>

#include "pins.h"
#include "rig.h"

#define TICKS_PER_S (F_CPU / 8)
#define NO_LEASE INT32_MIN
#define LEVEL_OF(speed) ((uint32_t)(speed) * (speed) / (2UL * ACCELERATION_STEPS_PER_S2))

// The compiler works this table out.
#define TICKS_AT(level) \
  (uint16_t)(0.999 + \
             TICKS_PER_S / __builtin_sqrt(2.0 * ACCELERATION_STEPS_PER_S2 * ((level) ?: 1)))
#define RAMP_4(n) TICKS_AT(n), TICKS_AT(n + 1), TICKS_AT(n + 2), TICKS_AT(n + 3)
#define RAMP_16(n) RAMP_4(n), RAMP_4(n + 4), RAMP_4(n + 8), RAMP_4(n + 12)
#define RAMP_64(n) RAMP_16(n), RAMP_16(n + 16), RAMP_16(n + 32), RAMP_16(n + 48)
#define RAMP_256(n) RAMP_64(n), RAMP_64(n + 64), RAMP_64(n + 128), RAMP_64(n + 192)
static const uint16_t ramp_ticks[] PROGMEM = {RAMP_256(0), RAMP_256(256)};

_Static_assert(LEVEL_OF(MAX_STEPS_PER_S) < sizeof ramp_ticks / sizeof *ramp_ticks,
               "The ramp is too short: accelerate harder or lengthen it.");
_Static_assert(TICKS_PER_S / MIN_STEPS_PER_S <= UINT16_MAX, "Timer1 cannot step this slowly.");

// Shared with the interrupt. Everyone else has interrupts off, which is a memory barrier too.
static int32_t position, target, armed_at, ceiling = NO_LEASE;
static uint16_t level, lease_left_ms;
static Speed cruise;
static bool has_target, tightening, dir_high_tightens;

// The steps that may still be taken one way.
static uint16_t room(bool tighter) {
  int32_t limit = tighter && ceiling < target ? ceiling : target;
  if (!has_target || (tighter ? limit <= position : limit >= position)) return 0;
  uint32_t steps = tighter ? limit - position : position - limit;
  return steps > UINT16_MAX ? UINT16_MAX : steps;
}

static void stop_timer(void) {
  TCCR1B = _BV(WGM12);
  TIMSK1 = 0;
  level = 0;
}

static void start_timer(void) {
  OCR1A = TICKS_PER_S / MAX_STEPS_PER_S;
  TCNT1 = 0;
  TIFR1 = _BV(OCF1A);
  TIMSK1 = _BV(OCIE1A);
  TCCR1B = _BV(WGM12) | _BV(CS11);
}

ISR(TIMER1_COMPA_vect) {
  if (level == 0) {
    tightening = room(true) > 0;
    if (room(tightening) == 0) {
      stop_timer();
      return;
    }
    pin_write(PIN_DIR, tightening == dir_high_tightens);
    _delay_us(DIR_SETUP_US);
  }
  pin_write(PIN_STEP, STEP_ACTIVE_LEVEL);
  position += tightening ? 1 : -1;

  uint16_t ahead = room(tightening);
  uint16_t wanted = ahead < cruise.level ? ahead : cruise.level;
  bool cruising = wanted == level && level == cruise.level && ahead > 0;
  if (wanted > level) level++;
  if (wanted < level) level--;
  OCR1A = (cruising ? cruise.ticks : pgm_read_word(&ramp_ticks[level])) - 1;

  _delay_us(STEP_PULSE_US);
  pin_write(PIN_STEP, !STEP_ACTIVE_LEVEL);
}

void motor_begin(void) {
  pin_output(PIN_ENABLE, !ENABLE_ACTIVE_LEVEL);
  pin_output(PIN_STEP, !STEP_ACTIVE_LEVEL);
  pin_output(PIN_DIR, 0);
  TCCR1A = 0;
  stop_timer();
}

Speed motor_speed(int32_t steps_per_s) {
  uint16_t speed = steps_per_s < MIN_STEPS_PER_S   ? MIN_STEPS_PER_S
                   : steps_per_s > MAX_STEPS_PER_S ? MAX_STEPS_PER_S
                                                   : steps_per_s;
  return (Speed){.level = LEVEL_OF(speed), .ticks = (TICKS_PER_S + speed - 1) / speed};
}

void motor_enable(bool tighten_dir_high) {
  if (tighten_dir_high != dir_high_tightens) stop_timer();
  motor_brake();
  dir_high_tightens = tighten_dir_high;
  armed_at = position;
  pin_write(PIN_ENABLE, ENABLE_ACTIVE_LEVEL);
}

void motor_disable(void) {
  motor_brake();
  stop_timer();
  pin_write(PIN_ENABLE, !ENABLE_ACTIVE_LEVEL);
}

bool motor_move(int32_t to, Speed speed, int32_t lease_end, int32_t lease_ms) {
  target = to;
  if (target > armed_at + MAX_TRAVEL_STEPS) target = armed_at + MAX_TRAVEL_STEPS;
  if (target < armed_at - MAX_TRAVEL_STEPS) target = armed_at - MAX_TRAVEL_STEPS;
  has_target = true;
  cruise = speed;

  lease_left_ms = lease_ms < MAX_LEASE_MS ? lease_ms : MAX_LEASE_MS;
  ceiling = lease_end < position + MAX_LEASE_STEPS ? lease_end : position + MAX_LEASE_STEPS;
  if (lease_left_ms == 0) ceiling = NO_LEASE;

  if (!motor_moving() && (room(true) || room(false))) start_timer();
  return target == to;
}

void motor_brake(void) { has_target = false; }

void motor_tick(void) {
  if (lease_left_ms > 0 && --lease_left_ms == 0) ceiling = NO_LEASE;
}

int32_t motor_position(void) { return position; }

bool motor_moving(void) { return TIMSK1 != 0; }
