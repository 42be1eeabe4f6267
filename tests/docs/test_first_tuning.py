"""The commands of the first tuning work as printed, and what it quotes is what tunerd says."""

import re
import shlex
from pathlib import Path

from benchmarks.served import served
from tunerd.cli.main import main
from tunerd.dialogue.rhythm import BEATS
from tunerd.report import referrals

PAGE = (Path(__file__).parents[2] / "docs" / "first-tuning.md").read_text(encoding="utf-8")
# The rehearsal runs as printed. For the real piano, one string that is quick to simulate will do.
ONE_STRING = ["--keys", "C1", "--sim-variant", "old-sound", "--sim-variant", "old-mechanics"]


def commands(name: str) -> list[tuple[list[str], str]]:
    """The words after `tunerd` on each such line of the page, and the paragraph under its block."""
    found = []
    for block, paragraph in re.findall(r"```sh\n(.*?)```\n\n(?=(.*?)\n\n)", PAGE, re.DOTALL):
        for line in block.splitlines():
            program, *words = shlex.split(line)
            assert (program, words[0]) in {("tunerd", one) for one in ("tune", "report", "serve")}
            found.append((words, " ".join(paragraph.split())))
    return [(words, paragraph) for words, paragraph in found if re.fullmatch(name, words[0])]


def on_the_virtual_rig(words: list[str]) -> list[str]:
    if words[0] != "tune" or "--sim" in words:
        return words
    return [*words, "--sim", *([] if "--resume" in words else ONE_STRING)]


def test_its_tunings_go_through_in_order_and_say_what_it_promises(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    promises = []
    for words, paragraph in commands("tune|report"):
        status = main(on_the_virtual_rig(words))
        summary = capsys.readouterr().out
        assert status == ("--sim-fault" in words), summary
        assert "Finished" in summary or "--html" in words
        if words[0] == "tune" and (promise := re.search(r"summary says `(.*?)`", paragraph)):
            assert promise[1] in summary
            promises.append(promise[1])
    assert len(promises) == PAGE.count("summary says") > 0
    assert "1 of 1 string tuned" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_its_panel_is_served_with_the_controls_that_it_names(tmp_path):
    options = [word for words, _ in commands("serve") for word in words[1:]]
    assert options
    # The last --host counts, so the test opens nothing to the network.
    with served(tmp_path, *options, "--host", "127.0.0.1") as service:
        page = service.ask("/")
    for control in ("I will be the operator", "Set up the rig", "More options", "Pause", "STOP"):
        assert f"**{control}**" in " ".join(PAGE.split())
        assert control in page


def test_it_gives_the_slowest_and_the_quickest_rhythm():
    assert all(f'"{beat.words}"' in PAGE for beat in (min(BEATS.values()), max(BEATS.values())))


def test_it_says_what_to_do_about_each_reason_for_a_flag():
    quotes = re.findall(r'"(.*?)"', PAGE.partition("### A loose pin")[2])
    reasons = list(referrals._ADVICE.values())
    assert [reason for reason in reasons if not any(quote in reason for quote in quotes)] == []
    source = Path(referrals.__file__).read_text(encoding="utf-8")
    assert [quote for quote in quotes if quote not in source] == []
