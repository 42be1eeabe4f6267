"""One tuning: its state machine, its prompts and its journal."""
