"""`tunerd tune`, as a user runs it."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tunerd.app.tuning import Tuning, TuningRequest
from tunerd.cli.main import main
from tunerd.config.settings import Settings
from tunerd.dialogue.channel import Progress
from tunerd.dialogue.prompts import Command
from tunerd.journal.file import list_journals, read_journal
from tunerd.sim.options import SimOptions

FAULTLESS = ("--sim-variant", "faultless-operator")


@pytest.fixture
def options(tmp_path):
    """With a wide tolerance, no test hangs on how one pin happens to land."""
    (tmp_path / "quick.yaml").write_text(
        "control: {tolerance_cents: 3, close_enough_cents: 2}\nsession: {rest_s: 0}\n"
    )
    return "--state-dir", tmp_path, "--config", tmp_path / "quick.yaml"


@pytest.fixture
def tune(options, capsys):
    def run(*words):
        status = main(["tune", *map(str, (*options, *words))])
        return status, *capsys.readouterr()

    return run


def test_json_keeps_the_contract_and_the_render_agrees(tune, tmp_path, capsys):
    status, out, _ = tune(
        "--sim", "--keys", "bb4", "--json", *FAULTLESS, "--sim-render", tmp_path / "notes"
    )
    result = json.loads(out)
    assert status == 0
    assert Path(result["journal"]).is_file()
    assert (result["faults"], result["broken_strings"]) == ([], 0)
    assert 0 <= result["max_overshoot_cents"] < 32
    assert result["seconds"] > sum(row["seconds"] + 6 for row in result["strings"])
    assert [(row["note"], row["string"]) for row in result["strings"]] == [
        ("A#4", n) for n in (1, 2, 3)
    ]
    for row in result["strings"]:
        assert (row["status"], row["strikes"] >= 3) == ("tuned", True)
        assert row["true_cents"] == pytest.approx(row["target_cents"], abs=4)
        assert row["true_cents"] == pytest.approx(row["measured_cents"], abs=2)
    assert main(["analyze", "--json", str(tmp_path / "notes")]) == 0
    rendered = json.loads(capsys.readouterr().out)
    assert rendered["cents"] == pytest.approx(result["strings"][1]["true_cents"], abs=0.5)


def test_a_fault_that_stays_gives_status_1_and_a_summary(tune):
    status, out, _ = tune("--sim", "--keys", "A0", "--sim-fault", "dead-key")
    assert status == 1
    assert "0 of 1 string tuned" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sim", "--keys", "H4"], "not a note"),
        (["--sim", "--keys", "C0"], "piano.compass"),
        (["--sim", "--sim-fault", "wrong-pn"], "Did you mean wrong-pin"),
        (["--sim", "--sim-samples", "/no/such/folder"], "/no/such/folder"),
        (["--sim", "--a4", "4400"], "466"),
        (["--sim-seed", "0"], "Add --sim"),
        (["--sim", "--resume"], "no tuning to resume"),
        ([], "tunerd calibrate"),
    ],
)
def test_bad_usage_names_its_cure_and_leaves_no_journal(tune, tmp_path, words, message):
    status, out, err = tune(*words)
    assert (status, out) == (2, "")
    assert message in err
    assert not list_journals(tmp_path)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_in_good_order_and_resume_finishes(tune, options, stop):
    command = [sys.executable, "-m", "tunerd", "tune", "--sim", "--keys", "A0", "--json"]
    with subprocess.Popen(
        [*command, *FAULTLESS, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as daemon:
        daemon.stderr.readline()
        daemon.send_signal(stop)
        out, err = daemon.communicate()
    assert daemon.returncode == 1
    assert "Traceback" not in err
    assert read_journal(Path(json.loads(out)["journal"]))[-1].event == "ended"
    result = json.loads(tune("--resume", "--json")[1])
    assert result["finished"] and [row["note"] for row in result["strings"]] == ["A0"]


def test_an_earlier_unfinished_tuning_is_named_and_can_be_resumed(tune, tmp_path):
    earlier = Tuning(TuningRequest(Settings(), tmp_path, [21], sim=SimOptions()))
    earlier.channel.watch(lambda news: isinstance(news, Progress) and earlier.send(Command.STOP))
    earlier.run()
    stopped = str(earlier.journal_path)
    tune("--sim", "--keys", "A0", "--sim-fault", "dead-key")
    _, _, err = tune("--resume")
    assert f"--resume {stopped}" in err
    assert json.loads(tune("--resume", stopped, "--json")[1])["journal"] == stopped
