"""Tunings that begin in one place and go on in another, or never begin."""

import pytest

from tunerd.app.tuning import Tuning, TuningRequest
from tunerd.cli.main import main
from tunerd.config.settings import Settings
from tunerd.devices.calibration import Calibration, load_calibration, save_calibration
from tunerd.dialogue.prompts import Command
from tunerd.errors import InputError
from tunerd.journal.file import list_journals, read_journal
from tunerd.sim.clock import VirtualTimeLoop
from tunerd.sim.options import SimOptions
from tunerd.sim.rig import make_rig


@pytest.mark.timeout(60)
def test_a_virtual_tuning_begun_on_the_panel_is_finished_in_the_terminal(tmp_path):
    settings = Settings(session={"rest_s": 0})
    tuning = Tuning(TuningRequest(settings, tmp_path, [33], sim=SimOptions(attended=True)))
    tuning.send(Command.STOP)
    assert not tuning.run().finished
    main(["tune", "--resume", "--state-dir", str(tmp_path)])
    assert read_journal(tuning.journal_path)[-1].finished


def test_without_pyaudio_the_cure_is_given_and_no_journal_is_left(tmp_path, monkeypatch, capsys):
    (tmp_path / "pyaudio.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert main(["tune", "--manual", "--keys", "All", "--state-dir", str(tmp_path)]) == 1
    complaint = capsys.readouterr().err
    assert "needs PyAudio" in complaint
    assert "resumed" not in complaint
    assert not list_journals(tmp_path)


REVERSED = SimOptions(faults=("reversed-motor",), variants=("faultless-operator",))


class TakenForReal(Tuning):
    """A real tuning in all but its devices."""

    def _new_loop(self):
        return VirtualTimeLoop()

    def _devices(self):
        rig = make_rig(REVERSED, Settings(), [69], self.channel, None)
        return rig.microphone, rig.port


def test_a_motor_heard_to_turn_backward_tunes_no_more_until_it_is_calibrated(tmp_path):
    calibration = Calibration(direction_confirmed=True, slack_deg=3)
    save_calibration(tmp_path, calibration)
    tuning = TakenForReal(TuningRequest(Settings(), tmp_path, [69]))
    assert not tuning.run().finished
    resume = TuningRequest(Settings(), tmp_path, resume=tuning.journal_path)
    for request in (resume, TuningRequest(Settings(), tmp_path, [69])):
        with pytest.raises(InputError, match="tunerd calibrate"):
            Tuning(request)
    assert load_calibration(tmp_path).slack_deg == 3
    save_calibration(tmp_path, calibration)
    resumed = TakenForReal(resume)
    resumed.send(Command.STOP)
    resumed.run()
    assert load_calibration(tmp_path) == calibration


def test_a_virtual_motor_that_turns_backward_leaves_the_real_calibration_alone(tmp_path):
    save_calibration(tmp_path, calibration := Calibration(direction_confirmed=True))
    tuning = Tuning(TuningRequest(Settings(), tmp_path, [69], sim=REVERSED))
    tuning.run()
    assert load_calibration(tmp_path) == calibration
    with pytest.raises(InputError, match="Start a new tuning"):
        Tuning(TuningRequest(Settings(), tmp_path, resume=tuning.journal_path))
