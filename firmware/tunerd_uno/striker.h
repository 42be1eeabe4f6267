// The key-striking solenoid, on Timer2's PWM. Call these with interrupts off.
#pragma once

#include <stdint.h>

void striker_begin(void);
// Let the key up, and strike it as soon as the action and the coil have rested.
void striker_strike(uint8_t force_percent);
// Let the key up, and forget a blow that is still waiting.
void striker_release(void);
// Call each millisecond.
void striker_tick(void);
