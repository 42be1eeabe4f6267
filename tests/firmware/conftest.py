from tests.emulator.fixtures import live_uno, sound_server, uno

__all__ = ["live_uno", "sound_server", "uno"]
