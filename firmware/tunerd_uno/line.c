#include "line.h"

#include <avr/pgmspace.h>
#include <stdlib.h>
#include <string.h>
#include <util/crc16.h>

#include "uart.h"

#define MAX_LINE_BYTES 63
#define SEAL_BYTES 5  // `*` and four hexadecimal digits
#define MAX_DIGITS 9  // so that no number, and no sum of two, overflows

static char in[MAX_LINE_BYTES + 1], out[MAX_LINE_BYTES + 1];
static uint8_t in_length;  // one more than the most marks an overlong line

// CRC-16/CCITT-FALSE of the body.
static void make_seal(const char *body, uint8_t length, char *seal) {
  uint16_t crc = 0xFFFF;
  while (length--) crc = _crc_xmodem_update(crc, *body++);
  *seal++ = '*';
  for (uint8_t digits = 4; digits > 0; digits--, crc <<= 4) {
    uint8_t digit = crc >> 12;
    *seal++ = digit < 10 ? '0' + digit : 'A' + digit - 10;
  }
}

// Returns where the number ends, or NULL if there is none.
static char *parse_number(char *at, int32_t *number) {
  bool negative = *at == '-';
  if (negative) at++;
  int32_t value = 0;
  uint8_t digits = 0;
  for (; *at >= '0' && *at <= '9'; at++) {
    if (++digits > MAX_DIGITS) return NULL;
    value = value * 10 + (*at - '0');
  }
  *number = negative ? -value : value;
  return digits ? at : NULL;
}

static bool parse(uint8_t length, Command *command) {
  if (length <= SEAL_BYTES || length > MAX_LINE_BYTES) return false;
  char *end = in + length - SEAL_BYTES, seal[SEAL_BYTES];
  make_seal(in, end - in, seal);
  if (memcmp(end, seal, SEAL_BYTES) != 0) return false;

  // The seal's `*` ends every scan below.
  int32_t sequence;
  char *at = parse_number(in, &sequence);
  if (!at || sequence < 1 || sequence > UINT16_MAX || *at++ != ' ') return false;
  command->sequence = sequence;
  command->verb = at;
  while (*at >= 'A' && *at <= 'Z') at++;
  char *verb_end = at;
  for (command->count = 0; *at == ' ' && command->count < MAX_NUMBERS; command->count++) {
    at = parse_number(at + 1, &command->numbers[command->count]);
    if (!at) return false;
  }
  *verb_end = '\0';
  return at == end && verb_end != command->verb;
}

LineStatus line_receive(Command *command) {
  while (uart_readable()) {
    char byte = uart_read();
    if (byte != '\n' && byte != '\r') {
      if (in_length <= MAX_LINE_BYTES) in[in_length++] = byte;
    } else if (in_length > 0) {
      uint8_t length = in_length;
      in_length = 0;
      return parse(length, command) ? LINE_COMMAND : LINE_CORRUPT;
    }
  }
  return LINE_NONE;
}

// The longest line that the board builds has 57 bytes.
void line_start(uint16_t sequence) { utoa(sequence, out, 10); }

void line_text(const char *text) { strcat_P(out, text); }

void line_number(int32_t number) {
  char *end = out + strlen(out);
  *end = ' ';
  ltoa(number, end + 1, 10);
}

void line_send(void) {
  uint8_t length = strlen(out);
  make_seal(out, length, out + length);
  out[length + SEAL_BYTES] = '\n';
  uart_write(out, length + SEAL_BYTES + 1);
}
