// Steps from Timer1, with acceleration. Positions are in steps, and positive is tighter.
// But for motor_speed(), call these with interrupts off.
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef struct {
  uint16_t level;  // the steps that it takes to stop from this speed
  uint16_t ticks;  // between steps
} Speed;

void motor_begin(void);
// The nearest speed within the caps. It divides, which is too slow to do with interrupts off.
Speed motor_speed(int32_t steps_per_s);

// Switch the driver on, and start a new allowance of travel from here.
void motor_enable(bool tighten_dir_high);
// Not one step more, and the driver off.
void motor_disable(void);

// Head for the target, tightening only below lease_end and for lease_ms.
// False if the target lay beyond the allowance of travel, where the move will end.
bool motor_move(int32_t target, Speed speed, int32_t lease_end, int32_t lease_ms);
// Slow down and stop.
void motor_brake(void);
// Call each millisecond: it ages the lease.
void motor_tick(void);

int32_t motor_position(void);
bool motor_moving(void);
