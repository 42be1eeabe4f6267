// The watchdog, and why the board last started.
#pragma once

#include <stdbool.h>

void watchdog_begin(void);
// Call from the main loop, with interrupts off.
void watchdog_feed(void);
// Call each millisecond. True when the main loop has hung, and a reset is on its way.
bool watchdog_tick(void);
// POWER, EXTERNAL, BROWNOUT or WATCHDOG, in program memory.
const char *watchdog_reset_cause(void);
