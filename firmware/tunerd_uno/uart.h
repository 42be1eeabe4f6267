// The serial port. Nothing here waits.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void uart_begin(void);
bool uart_readable(void);
// The next byte. A zero stands where bytes were damaged or lost, and so spoils that line.
uint8_t uart_read(void);
// Queue all of the bytes, or none if there is no room: the host asks again.
void uart_write(const char *bytes, uint8_t count);
