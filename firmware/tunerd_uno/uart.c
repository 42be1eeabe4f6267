#include "uart.h"

#include <avr/interrupt.h>

#include "rig.h"

#define RING_BYTES 128  // a power of two, so that the free-running indices wrap with it

typedef struct {
  volatile uint8_t bytes[RING_BYTES];
  volatile uint8_t head, tail;
} Ring;

static Ring received, to_send;

static inline uint8_t used(const Ring *ring) { return ring->head - ring->tail; }

static inline void push(Ring *ring, uint8_t byte) {
  ring->bytes[ring->head % RING_BYTES] = byte;
  ring->head++;
}

static inline uint8_t pop(Ring *ring) {
  uint8_t byte = ring->bytes[ring->tail % RING_BYTES];
  ring->tail++;
  return byte;
}

ISR(USART_RX_vect) {
  static bool lost;
  bool damaged = UCSR0A & (_BV(FE0) | _BV(DOR0));
  uint8_t byte = UDR0;
  bool full = used(&received) == RING_BYTES;
  if (!full) push(&received, damaged || lost ? 0 : byte);
  lost = full;
}

ISR(USART_UDRE_vect) {
  if (used(&to_send)) {
    UDR0 = pop(&to_send);
  } else {
    UCSR0B &= ~_BV(UDRIE0);
  }
}

void uart_begin(void) {
  UCSR0A = _BV(U2X0);
  UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
  UBRR0 = (F_CPU / 4 / BAUD_RATE - 1) / 2;
  UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);
}

bool uart_readable(void) { return used(&received); }

uint8_t uart_read(void) { return pop(&received); }

void uart_write(const char *bytes, uint8_t count) {
  if (count > RING_BYTES - used(&to_send)) return;
  while (count--) push(&to_send, *bytes++);
  UCSR0B |= _BV(UDRIE0);
}
