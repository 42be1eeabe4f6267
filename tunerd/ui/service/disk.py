"""Bounds on the state folder. Kept audio is all that is ever deleted."""

import fcntl
import shutil
from pathlib import Path
from typing import BinaryIO

import structlog

from tunerd.config.service import ServiceSettings
from tunerd.errors import InputError, TunerdError

MB = 1_000_000
AUDIO_SUFFIXES = (".wav", ".flac")

_log = structlog.get_logger()


def claim(state_dir: Path) -> BinaryIO:
    """Be the one service of this state folder, for as long as the returned file is open."""
    state_dir.mkdir(parents=True, exist_ok=True)
    lock = (state_dir / "serve.lock").open("ab")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        lock.close()
        raise InputError(
            f"another `tunerd serve` is using {state_dir}. "
            "Stop it, or give a second rig its own --state-dir and --port."
        ) from error
    return lock


def prune_audio(state_dir: Path, budget_mb: int) -> None:
    """Delete kept audio, from the oldest tuning on, until the rest is within the budget."""
    recordings = sorted(
        path
        for folder in (state_dir / "journals").glob("*")
        if folder.is_dir() and not folder.is_symlink()
        for path in folder.iterdir()
        if path.suffix in AUDIO_SUFFIXES and path.is_file()
    )
    excess = sum(path.stat().st_size for path in recordings) - budget_mb * MB
    deleted = 0
    for path in recordings:
        if excess <= 0:
            break
        excess -= path.stat().st_size
        path.unlink()
        deleted += 1
    if deleted:
        _log.info("old audio deleted", files=deleted, budget_mb=budget_mb)


def make_room(state_dir: Path, settings: ServiceSettings) -> None:
    """Prune the audio, and refuse to start a tuning that the disk might not hold."""
    prune_audio(state_dir, settings.audio_budget_mb)
    free_mb = shutil.disk_usage(state_dir).free // MB
    if free_mb < settings.min_free_mb:
        raise TunerdError(
            f"only {free_mb} MB of disk is free, and a tuning asks for {settings.min_free_mb} MB. "
            f"Move old tunings out of {state_dir / 'journals'}, or lower service.audio_budget_mb."
        )
