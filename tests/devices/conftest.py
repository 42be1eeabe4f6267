from tests.emulator.fixtures import live_uno, sound_server

__all__ = ["live_uno", "sound_server"]
