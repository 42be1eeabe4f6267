// Everything that depends on how the rig is built. The host can raise none of these caps.
#pragma once

// Pins, by their Arduino numbers (A0 is 14). The defaults are a CNC shield's X axis.
#define PIN_STEP 2
#define PIN_DIR 5
#define PIN_ENABLE 8        // needs a resistor to its off level: pins float during a reset
#define PIN_STRIKER 11      // needs a pull-down, for the same reason
#define PIN_STOP_BUTTON 14  // to ground
#define PIN_PEDAL 15        // to ground

// Polarities. Which DIR level tightens is found by `tunerd calibrate`.
#define STEP_ACTIVE_LEVEL 1
#define ENABLE_ACTIVE_LEVEL 0
#define STOP_PRESSED_LEVEL 1   // normally closed, so a cut wire stops the motor too
#define PEDAL_PRESSED_LEVEL 0  // normally open

// The driver's timing.
#define STEP_PULSE_US 3
#define DIR_SETUP_US 6

// Motion.
#define MIN_STEPS_PER_S 40
#define MAX_STEPS_PER_S 8000
#define ACCELERATION_STEPS_PER_S2 80000
#define MAX_LEASE_STEPS 2000    // how far ahead of the motor a lease may end
#define MAX_LEASE_MS 300        // how long it may last
#define MAX_TRAVEL_STEPS 56000  // either way from where the board was armed

// Supervision.
#define HEARTBEAT_TIMEOUT_MS 280
#define STOP_DEBOUNCE_MS 2
#define PEDAL_DEBOUNCE_MS 20

// The striker gives a blow, then holds the key down at low power so that the damper stays up.
#define STRIKE_BLOW_MS 60
#define STRIKE_HOLD_PERCENT 20
#define STRIKE_HOLD_MS 10000   // from the start of the blow
#define STRIKE_RELEASE_MS 120  // for the key to come up and the action to reset
#define STRIKE_PERIOD_MS 500   // the least time from one blow to the next
#define MAX_STRIKER_DUTY_PERCENT 25

#define BAUD_RATE 115200
