"""A tuning as CSV, a row a string."""

import csv
import io

from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.notes import note_name
from tunerd.report.referrals import error_cents, reason
from tunerd.report.review import blow_shift_cents
from tunerd.report.text import one_line


def _as_text(words: str) -> str:
    """Keeps a spreadsheet from running a name as a formula."""
    words = one_line(words)
    return f"'{words}" if words.startswith(tuple("=+-@＝＋－＠")) else words


def _rounded(value: float | None, digits: int = 2) -> float | None:
    return None if value is None else round(value, digits)


def _row(string: StringRecord, piano: str) -> dict[str, object]:
    return {
        "note": note_name(string.id.key),
        "string": string.id.string,
        "status": string.status,
        "start_cents": _rounded(string.start_cents),
        "target_cents": _rounded(string.target_cents),
        "measured_cents": _rounded(string.measured_cents),
        "error_cents": _rounded(error_cents(string)),
        "sigma_cents": _rounded(string.last.sigma_cents if string.last else None),
        "blow_shift_cents": _rounded(blow_shift_cents(string)),
        "b": _rounded(string.b, 7),
        "visits": len(string.visits),
        "seconds": _rounded(string.seconds, 1),
        "strikes": string.strikes,
        "problem": string.why_not_tuned,
        "advice": reason(string),
        "piano": piano,
    }


def render_csv(record: TuningRecord) -> str:
    piano = _as_text(record.settings.piano.name)
    rows = [_row(string, piano) for string in record.strings.values()]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]) if rows else [])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
