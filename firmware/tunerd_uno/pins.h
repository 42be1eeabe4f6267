// Arduino pin numbers on the ATmega328P's ports. Each macro compiles to one instruction.
#pragma once

#include <avr/io.h>

#define PIN_REGISTER(name, pin) (*((pin) < 8 ? &name##D : (pin) < 14 ? &name##B : &name##C))
#define PIN_MASK(pin) (1 << ((pin) < 8 ? (pin) : (pin) < 14 ? (pin) - 8 : (pin) - 14))

#define pin_read(pin) ((PIN_REGISTER(PIN, pin) & PIN_MASK(pin)) != 0)
#define pin_write(pin, level) \
  ((level) ? (PIN_REGISTER(PORT, pin) |= PIN_MASK(pin)) \
           : (PIN_REGISTER(PORT, pin) &= ~PIN_MASK(pin)))
#define pin_pull_up(pin) pin_write(pin, 1)
// The level comes first, so that the pin never shows the other one.
#define pin_output(pin, level) (pin_write(pin, level), PIN_REGISTER(DDR, pin) |= PIN_MASK(pin))
