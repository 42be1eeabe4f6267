// Framing: `SEQUENCE VERB NUMBER...*CRC` and a newline.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define MAX_NUMBERS 4

typedef struct {
  uint16_t sequence;
  const char *verb;  // good until the next line_receive()
  uint8_t count;
  int32_t numbers[MAX_NUMBERS];
} Command;

typedef enum { LINE_NONE, LINE_CORRUPT, LINE_COMMAND } LineStatus;

// Take the bytes that have come, up to the end of one line.
LineStatus line_receive(Command *command);

// Build a line and send it. Text is in program memory, and brings its own spaces.
void line_start(uint16_t sequence);
void line_text(const char *text);
void line_number(int32_t number);
void line_send(void);
