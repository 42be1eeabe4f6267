// tunerd's firmware for the Arduino Uno. Pins, polarities and caps are in rig.h.
//
// The sketch has its own main(), so the Arduino core's start-up code, timers and Serial stay out
// of the image, and the IDE builds the same program as `tunerd firmware build`.

extern "C" {
#include "board.h"
}

int main() {
  board_begin();
  for (;;) {
    board_poll();
  }
}
