#include "board.h"

#include <avr/interrupt.h>
#include <avr/pgmspace.h>
#include <avr/sleep.h>
#include <util/atomic.h>

#include "line.h"
#include "motor.h"
#include "rig.h"
#include "safety.h"
#include "striker.h"
#include "uart.h"
#include "watchdog.h"

#define PROTOCOL_VERSION 1
// A line counts as new when its number is at most this far past the last.
#define SEQUENCE_WINDOW 1000

typedef enum { OK, CAPPED, REFUSED, INVALID, STALE, CORRUPT, NEWS } Result;
typedef enum { HELLO, PING, ARM, DISARM, MOVE, STOP, STRIKE, UNKNOWN } Verb;

static const char result_words[][9] PROGMEM = {
    [OK] = " OK",       [CAPPED] = " CAPPED",   [REFUSED] = " REFUSED", [INVALID] = " INVALID",
    [STALE] = " STALE", [CORRUPT] = " CORRUPT", [NEWS] = " NEWS",
};
static const char state_words[][9] PROGMEM = {
    [STATE_RESET] = " RESET:",  [STATE_IDLE] = " IDLE",       [STATE_ARMED] = " ARMED",
    [STATE_BUTTON] = " BUTTON", [STATE_TIMEOUT] = " TIMEOUT",
};
static const struct {
  char word[7];
  uint8_t numbers;
} verbs[] PROGMEM = {
    [HELLO] = {"HELLO", 0}, [PING] = {"PING", 0}, [ARM] = {"ARM", 1},       [DISARM] = {"DISARM", 0},
    [MOVE] = {"MOVE", 4},   [STOP] = {"STOP", 0}, [STRIKE] = {"STRIKE", 2},
};

static uint16_t last_sequence;
static uint8_t last_strike;

static void report(uint16_t sequence, Result result) {
  cli();
  State state = safety_state();
  int32_t position = motor_position();
  bool moving = motor_moving();
  uint8_t pedal_presses = safety_pedal_presses();
  sei();

  line_start(sequence);
  line_text(result_words[result]);
  line_text(state_words[state]);
  if (state == STATE_RESET) line_text(watchdog_reset_cause());
  line_number(position);
  line_text(moving ? PSTR(" MOVING") : PSTR(" STILL"));
  line_number(pedal_presses);
  line_send();
}

static void greet(uint16_t sequence) {
  last_sequence = sequence;
  last_strike = 0;
  ATOMIC_BLOCK(ATOMIC_FORCEON) { safety_disarm(); }
  line_start(sequence);
  line_text(PSTR(" TUNERD"));
  line_number(PROTOCOL_VERSION);
  line_text(PSTR(" "));
  line_text(watchdog_reset_cause());
  line_number(MAX_STEPS_PER_S);
  line_number(MAX_LEASE_STEPS);
  line_number(MAX_TRAVEL_STEPS);
  line_send();
}

static Verb find_verb(const Command *command) {
  Verb verb = 0;
  while (verb < UNKNOWN && (strcmp_P(command->verb, verbs[verb].word) != 0 ||
                            command->count != pgm_read_byte(&verbs[verb].numbers))) {
    verb++;
  }
  return verb;
}

// Runs with interrupts off, so that the state cannot change between its test and the deed.
static Result obey(Verb verb, const int32_t *numbers, Speed speed) {
  State state = safety_state();
  switch (verb) {
    case PING:
      return OK;
    case ARM:
      if (numbers[0] != 0 && numbers[0] != 1) return INVALID;
      return safety_arm(numbers[0]) ? OK : REFUSED;
    case DISARM:
      safety_disarm();
      return OK;
    case MOVE:
      if (numbers[1] < 1 || numbers[3] < 0) return INVALID;
      if (state != STATE_ARMED) return REFUSED;
      return motor_move(numbers[0], speed, numbers[2], numbers[3]) ? OK : CAPPED;
    case STOP:
      motor_brake();
      return OK;
    case STRIKE:
      if (numbers[0] < 1 || numbers[0] > 255 || numbers[1] < 1 || numbers[1] > 100) return INVALID;
      if (state != STATE_IDLE && state != STATE_ARMED) return REFUSED;
      if (numbers[0] != last_strike) striker_strike(numbers[1]);
      last_strike = numbers[0];
      return OK;
    default:
      return INVALID;
  }
}

static void answer(const Command *command) {
  Verb verb = find_verb(command);
  if (verb == HELLO) {
    greet(command->sequence);
    return;
  }
  Speed speed = verb == MOVE ? motor_speed(command->numbers[1]) : (Speed){0};
  uint16_t ahead = command->sequence - last_sequence;
  Result result = STALE;
  cli();
  if (safety_state() == STATE_RESET) {
    result = REFUSED;
  } else if (ahead >= 1 && ahead <= SEQUENCE_WINDOW) {
    last_sequence = command->sequence;
    result = obey(verb, command->numbers, speed);
    if (result != INVALID) safety_heartbeat();
  }
  sei();
  report(command->sequence, result);
}

void board_begin(void) {
  motor_begin();
  striker_begin();
  safety_begin();
  uart_begin();
  watchdog_begin();
  set_sleep_mode(SLEEP_MODE_IDLE);
  sleep_enable();
  report(0, NEWS);
}

void board_poll(void) {
  Command command;
  LineStatus status = line_receive(&command);
  if (status == LINE_COMMAND) answer(&command);
  if (status == LINE_CORRUPT) report(0, CORRUPT);

  cli();
  bool news = safety_take_news();
  watchdog_feed();
  sei();
  if (news) report(0, NEWS);

  // Any interrupt wakes us, and the next is a millisecond away at most.
  if (!uart_readable()) sleep_cpu();
}
