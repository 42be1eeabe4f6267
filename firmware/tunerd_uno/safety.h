// The board's state, and the millisecond interrupt that guards it whatever the main loop is doing.
// But for safety_begin(), call these with interrupts off.
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef enum {
  STATE_RESET,    // not greeted since the last reset
  STATE_IDLE,     // driver off
  STATE_ARMED,    // driver on: the only state in which the motor moves
  STATE_BUTTON,   // latched by the stop button
  STATE_TIMEOUT,  // the heartbeat was lost
} State;

void safety_begin(void);
State safety_state(void);

// False while the stop button is pressed.
bool safety_arm(bool tighten_dir_high);
// Leaves the stop button's latch as it is.
void safety_disarm(void);
void safety_heartbeat(void);

uint8_t safety_pedal_presses(void);
// True once after the button, the pedal or a lost heartbeat.
bool safety_take_news(void);
