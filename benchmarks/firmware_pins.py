"""The firmware's figures, counted on the pins of an emulated Uno."""

from tests.emulator import trials
from tests.emulator.bench import Bench
from tests.emulator.uno import EmulatedUno, built


def main() -> None:
    image, _ = built()
    moves = trials.random_moves(1000)
    print(f"flash {image.flash_bytes} B")
    print(f"RAM {image.static_ram_bytes} B static + {moves.stack_bytes} B of stack at its deepest")
    print(
        f"{moves.moves} moves ({moves.retargets_in_flight} in flight), {moves.steps} steps: "
        f"{moves.miscounted} miscounted, {moves.stray_steps} stray steps"
    )
    print(f"top speed {moves.top_steps_per_s:.0f} steps/s, {moves.top_acceleration:.0f} steps/s²")
    print(
        f"shortest pulse {moves.shortest_pulse_us:.1f} µs, "
        f"DIR set-up {moves.shortest_dir_setup_us:.1f} µs"
    )
    for cause in ("button", "heartbeat", "hang"):
        worst_ms = 1000 * max(trials.stop_delays_s(cause, 100))
        print(f"last step after {cause}: at most {worst_ms:.1f} ms in 100 trials")
    with EmulatedUno() as uno:
        steps, missed, alive = trials.mangled_lines(Bench(uno), 100_000)
    print(f"100000 mangled lines: {steps} steps, {missed} missed heartbeats, moves after: {alive}")


if __name__ == "__main__":
    main()
