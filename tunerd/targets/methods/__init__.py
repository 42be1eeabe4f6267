"""The tuning methods. `targets.planner` chooses one and is the way to use it."""
