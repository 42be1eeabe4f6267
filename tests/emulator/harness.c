// An Uno on simavr, as a library for uno.py: it feeds the UART and watches the pins as a step
// driver and a logic analyser would. The wiring is written out here, apart from the firmware's.
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_extint.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_core.h>
#include <simavr/sim_elf.h>

#define CYCLES_PER_BYTE 1500  // simavr's UART takes 11 bit times a byte
#define QUEUE_BYTES 65536
#define LOG_STEPS 131072
#define MCUSR 0x54
#define RAM_START 0x100
#define SPIN "\xFF\xCF"  // rjmp .-2
#define SPIN_ADDRESS 0x7000  // unused flash

// Mirrored by Pins in uno.py. Times are in cycles.
typedef struct {
  int64_t now, shaft_steps, pulses, pulses_while_off, last_step, shortest_pulse, shortest_setup;
  int64_t enabled, striker_on, striker_cycles, blows, last_blow, resets, stack_bytes, crashed;
} Pins;

typedef struct {
  uint8_t bytes[QUEUE_BYTES];
  uint32_t head, tail;
} Queue;

typedef struct {
  Pins pins;
  avr_t *avr;
  void (*core_reset)(avr_t *);
  int64_t offset, next_byte, dir_changed, striker_changed, step_log[LOG_STEPS];
  int step_high, dir_high, rewire, logged;
  uint8_t inputs;  // port C's levels
  Queue to_board, from_board;
} Uno;

static int64_t now(Uno *uno) { return uno->offset + uno->avr->cycle; }

static void on_step(avr_irq_t *irq, uint32_t level, void *param) {
  Uno *uno = param;
  Pins *pins = &uno->pins;
  if ((level &= 1) == uno->step_high) return;
  uno->step_high = level;
  if (!level) {
    int64_t width = now(uno) - pins->last_step;
    if (width < pins->shortest_pulse) pins->shortest_pulse = width;
    return;
  }
  int64_t setup = now(uno) - uno->dir_changed;
  if (setup < pins->shortest_setup) pins->shortest_setup = setup;
  pins->last_step = now(uno);
  pins->pulses++;
  pins->pulses_while_off += !pins->enabled;
  pins->shaft_steps += uno->dir_high ? 1 : -1;
  if (uno->logged < LOG_STEPS) uno->step_log[uno->logged++] = uno->dir_high ? now(uno) : -now(uno);
}

static void on_dir(avr_irq_t *irq, uint32_t level, void *param) {
  Uno *uno = param;
  if ((level &= 1) != uno->dir_high) uno->dir_changed = now(uno);
  uno->dir_high = level;
}

static void on_enable(avr_irq_t *irq, uint32_t level, void *param) {
  ((Uno *)param)->pins.enabled = !(level & 1);
}

static void on_striker(avr_irq_t *irq, uint32_t level, void *param) {
  Uno *uno = param;
  Pins *pins = &uno->pins;
  if ((level &= 1) == pins->striker_on) return;
  int64_t lasted = now(uno) - uno->striker_changed;
  if (!level) pins->striker_cycles += lasted;
  // A gap of many PWM periods means that the key had come up.
  if (level && lasted > 160000) pins->blows++, pins->last_blow = now(uno);
  pins->striker_on = level;
  uno->striker_changed = now(uno);
}

static void on_byte(avr_irq_t *irq, uint32_t byte, void *param) {
  Queue *queue = &((Uno *)param)->from_board;
  if (queue->head - queue->tail < QUEUE_BYTES) queue->bytes[queue->head++ % QUEUE_BYTES] = byte;
}

static void on_reset(avr_t *avr) {
  Uno *uno = avr->custom.data;
  if (uno->core_reset) uno->core_reset(avr);
  uno->pins.resets++;
  uno->rewire = 1;
}

static void no_wait(avr_t *avr, avr_cycle_count_t cycles) {}

static void no_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

static avr_cycle_count_t wake(avr_t *avr, avr_cycle_count_t when, void *param) {
  // A timer that goes on, so that a sleeping core never skips far past the time we wanted.
  return when + CYCLES_PER_BYTE;
}

static avr_irq_t *pin(Uno *uno, char port, int bit) {
  return avr_io_getirq(uno->avr, AVR_IOCTL_IOPORT_GETIRQ(port), bit);
}

static avr_irq_t *uart(Uno *uno, int which) {
  return avr_io_getirq(uno->avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

void uno_set_inputs(Uno *uno, int a0, int a1) {
  uno->inputs = a0 | a1 << 1;
  avr_ioport_external_t external = {.name = 'C', .mask = 3, .value = uno->inputs};
  avr_ioctl(uno->avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('C'), &external);
  for (int bit = 0; bit < 2; bit++) {
    pin(uno, 'C', bit)->flags &= ~IRQ_FLAG_FILTERED;
    avr_raise_irq(pin(uno, 'C', bit), uno->inputs >> bit & 1);
  }
}

// After a reset the outputs float, and the resistors take them to their safe levels.
static void rewire(Uno *uno) {
  uno->rewire = 0;
  uno->offset = uno->pins.now - uno->avr->cycle;
  // STEP is also INT0, which simavr would otherwise poll on every cycle that it is low.
  avr_extint_set_strict_lvl_trig(uno->avr, 0, 0);
  avr_raise_irq(pin(uno, 'B', 0), 1);
  avr_raise_irq(pin(uno, 'B', 3), 0);
  uno_set_inputs(uno, uno->inputs & 1, uno->inputs >> 1);
}

Uno *uno_open(const char *elf) {
  avr_global_logger_set(no_log);
  elf_firmware_t firmware = {0};
  if (elf_read_firmware(elf, &firmware) != 0) return NULL;
  Uno *uno = calloc(1, sizeof *uno);
  avr_t *avr = uno->avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = 16000000;
  avr_load_firmware(avr, &firmware);
  avr->sleep = no_wait;
  avr->custom.data = uno;
  uno->core_reset = avr->reset;
  avr->reset = on_reset;
  uint32_t flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(uart(uno, UART_IRQ_OUTPUT), on_byte, uno);
  avr_irq_register_notify(pin(uno, 'D', 2), on_step, uno);
  avr_irq_register_notify(pin(uno, 'D', 5), on_dir, uno);
  avr_irq_register_notify(pin(uno, 'B', 0), on_enable, uno);
  avr_irq_register_notify(pin(uno, 'B', 3), on_striker, uno);
  uno->pins.shortest_pulse = uno->pins.shortest_setup = INT64_MAX;
  uno->striker_changed = INT32_MIN;
  uno->inputs = 2;  // the stop button closed, the pedal open
  uno->rewire = 1;
  return uno;
}

void uno_close(Uno *uno) {
  avr_terminate(uno->avr);
  free(uno);
}

// Erase the flash, and put in a bootloader that every reset starts.
void uno_install_bootloader(Uno *uno, const uint8_t *code, int count, int address) {
  memset(uno->avr->flash, 0xFF, uno->avr->flashend + 1);
  memcpy(uno->avr->flash, SPIN, 2);  // simavr would run off the end of an empty flash
  memcpy(uno->avr->flash + address, code, count);
  uno->avr->codeend = uno->avr->flashend;
  uno->avr->reset_pc = address;
}

// `flags` is MCUSR as a bootloader leaves it.
void uno_reset(Uno *uno, int flags, int lose_ram) {
  avr_reset(uno->avr);
  uno->avr->data[MCUSR] = flags;
  if (lose_ram) memset(uno->avr->data + RAM_START, 0xA5, uno->avr->ramend + 1 - RAM_START);
  uno->to_board.tail = uno->to_board.head;
  rewire(uno);
}

void uno_run(Uno *uno, int64_t until) {
  avr_t *avr = uno->avr;
  Pins *pins = &uno->pins;
  Queue *queue = &uno->to_board;
  avr_irq_t *receiver = uart(uno, UART_IRQ_INPUT);
  int waking = 0;
  while (pins->now < until && !pins->crashed) {
    if (uno->rewire) rewire(uno), waking = 0;
    if (!waking++) avr_cycle_timer_register(avr, CYCLES_PER_BYTE, wake, uno);
    if (queue->head != queue->tail && pins->now >= uno->next_byte) {
      avr_raise_irq(receiver, queue->bytes[queue->tail++ % QUEUE_BYTES]);
      int late = pins->now - uno->next_byte > 2 * CYCLES_PER_BYTE;
      uno->next_byte = (late ? pins->now : uno->next_byte) + CYCLES_PER_BYTE;
    }
    int state = avr_run(avr);
    pins->crashed = state == cpu_Done || state == cpu_Crashed;
    if (!uno->rewire) pins->now = now(uno);
    // The stack pointer is written a byte at a time; a jump of a whole page is such a half write.
    int stack = avr->ramend - (avr->data[R_SPL] | avr->data[R_SPH] << 8);
    if (stack > pins->stack_bytes && stack < pins->stack_bytes + 200) pins->stack_bytes = stack;
  }
}

// Trap the main loop in a loop, as a bug or a glitch might.
void uno_hang(Uno *uno, int interrupts_on) {
  avr_t *avr = uno->avr;
  while (avr->state != cpu_Sleeping) uno_run(uno, uno->pins.now + 1);
  memcpy(avr->flash + SPIN_ADDRESS, SPIN, 2);
  avr->pc = SPIN_ADDRESS;
  avr->state = cpu_Running;
  if (!interrupts_on) avr_sreg_set(avr, S_I, 0);
}

int uno_send(Uno *uno, const uint8_t *bytes, int count) {
  Queue *queue = &uno->to_board;
  int sent = 0;
  while (sent < count && queue->head - queue->tail < QUEUE_BYTES) {
    queue->bytes[queue->head++ % QUEUE_BYTES] = bytes[sent++];
  }
  return sent;
}

int uno_read(Uno *uno, uint8_t *bytes) {
  Queue *queue = &uno->from_board;
  int count = 0;
  while (queue->tail != queue->head) bytes[count++] = queue->bytes[queue->tail++ % QUEUE_BYTES];
  return count;
}

// The cycles of the steps since the last call, negative with DIR low.
int uno_take_steps(Uno *uno, int64_t *cycles) {
  int count = uno->logged;
  memcpy(cycles, uno->step_log, count * sizeof *cycles);
  uno->logged = 0;
  return count;
}
