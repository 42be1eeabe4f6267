"""The file in which a virtual rig waits for `--resume`."""

import json
from pathlib import Path
from typing import Any

from tunerd.errors import InputError

STATE_FORMAT = 1


def damaged(path: Path) -> InputError:
    return InputError(
        f"the virtual piano in {path} is damaged, or belongs to another tuning. "
        "Start a new tuning, without --resume."
    )


def read_state(path: Path) -> dict[str, Any] | None:
    """None if nothing has been saved yet."""
    try:
        state: dict[str, Any] = json.loads(path.read_bytes())
        version = int(state["format"])
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(
            f"cannot read the virtual piano in {path}: {error.strerror}. Check its permissions."
        ) from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise damaged(path) from error
    if version > STATE_FORMAT:
        raise InputError(f"{path} is in format {version}, from a newer tunerd. Upgrade tunerd.")
    return state


def write_state(path: Path, state: dict[str, Any], piano_json: str) -> None:
    """A kill leaves the old file or the new. It is written too often to wait for the disk."""
    head = json.dumps({"format": STATE_FORMAT} | state)
    draft = path.with_name(f".{path.name}.tmp")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.write_text(f'{head[:-1]}, "piano": {piano_json}}}\n', encoding="utf-8")
    draft.replace(path)
