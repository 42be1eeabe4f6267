// The main loop: it answers the host. What must happen on time happens in interrupts.
#pragma once

void board_begin(void);
void board_poll(void);
