"""What the journal so far says about the strings to come: targets, overpull and pins."""

import dataclasses
import math
from dataclasses import dataclass
from statistics import fmean, median

from tunerd.control.experience import Experience
from tunerd.control.frame import Floats, Frame
from tunerd.ear.estimate import Estimate
from tunerd.journal.events import (
    Doubted,
    Drifted,
    Event,
    Heard,
    RoomMeasured,
    StageBegan,
    Strayed,
    Turned,
    Visited,
)
from tunerd.journal.profile import Profile
from tunerd.journal.record import StringRecord, TuningRecord
from tunerd.notes import A4, StringId, hz_to_cents
from tunerd.targets.measured import Measured
from tunerd.targets.order import tuning_order
from tunerd.targets.planner import Planner, unison_offset_cents

HOUR_S = 3600.0
NEIGHBOUR_KEYS = 3
KEPT_PARTIALS = 16
UNISON_SPREAD_CENTS = 2.0
SINKS_DEG = 0.002  # as a turn of its pin, after any pull: a tenth of a cent at the top
RETURNING_SHARE = 0.015  # of a change of pitch comes back after the verdict
REVISIT_S = 80.0  # the usual time in which the closing check puts one string back
REVISITS_TO_COME = 2.5  # in a changing room, for each that is known: others drift meanwhile
ROOM_SHARE = 0.4  # of the tolerance
UNISON_SHARE = 0.5  # of the way from a string's target to the other strings of its key,
MOST_UNISON_SHARE = 0.3  # and at most this share of the tolerance
NO_OVERPULL_BEYOND_CENTS = 50.0  # the trade's rule: so flat a piano first gets a pass with none


@dataclass(frozen=True, slots=True)
class Aim:
    target_cents: float
    allowance_cents: float  # left sharp by this much, for what it is yet to lose
    unison_cents: float = 0.0  # and this much, toward the other strings of its key

    @property
    def cents(self) -> float:
        return self.target_cents + self.allowance_cents + self.unison_cents


def measured(estimate: Estimate) -> Measured:
    levels = tuple(
        (one.number, round(one.level_db, 1)) for one in estimate.partials[:KEPT_PARTIALS]
    )
    b = estimate.b if estimate.b_measured else None
    return Measured(estimate.key, round(estimate.cents, 3), b, levels)


class Aims:
    """Follows a record. All of it is derived from events, so a resumed tuning thinks the same."""

    def __init__(self, record: TuningRecord, experience: Experience) -> None:
        self.experience = experience
        self._record, self._settings = record, record.settings
        piano, given = self._settings.piano, record.started.profile
        profile = Profile.from_dict(given) if given else None
        self.listened: dict[int, Measured] = dict(profile.heard) if profile else {}
        if self._settings.tuning.keep_pitch:
            self.listened.clear()  # the piano no longer stands where the profile heard it
        self._saved = profile.targets if profile else None
        self._frame = Frame([string for key in piano.keys for string in piano.strings(key)])
        self._planner: Planner | None = None
        self._foreseen: dict[int, float] | None = None
        self.surveyed: dict[int, Measured] = {}
        self._surveyed_under: dict[StringId, Floats] = {}
        self._judged_under: dict[StringId, Floats] = {}  # at its verdict, or its closing check
        self._judged_s: dict[StringId, float] = {}
        self._disturbed: set[StringId] = set()  # perhaps, since their last visit
        # Where the frame's model still has the strings that were moved with no verdict since.
        self._moved_from_cents: dict[StringId, float] = {}
        self._turned_to_cents: dict[StringId, float] = {}  # as last heard, in the present visit
        self.sinking_cents_per_s = 0.0  # as the room warms; the closing check measures it
        self._sags: dict[int, list[tuple[Floats, float]]] = {}
        self.visited: set[StringId] = set()  # in this stage
        self.heard: dict[int, Heard] = {}  # in this stage
        keys = tuning_order(self._settings.tuning, record.started.notes)
        self.order = [string for key in keys for string in piano.strings(key)]
        if self._settings.session.muting == "strip":
            self.order.sort(key=lambda string: string != piano.strings(string.key)[0])
        for event in record.events:
            self.apply(event)

    def apply(self, event: Event) -> None:
        match event:
            case StageBegan():
                self.visited, self.heard = set(), {}
                if event.stage == "survey":
                    self.surveyed, self._sags, self._moved_from_cents = {}, {}, {}
                    self._planner = self._foreseen = None
            case Heard():
                self._take_heard(event)
            case Visited():
                self._take_visit(event)
            case Drifted():
                self._take_drift(event)
            case Strayed():
                string = StringId(event.note, event.string)
                self._moved_from_cents.setdefault(string, event.former_cents)
                self._turned_to_cents.pop(string, None)
            case Turned(answered=True):
                self._turned_to_cents[StringId(event.note, event.string)] = event.last_heard_cents
            case Doubted(why="disturbed"):
                self._disturbed.update(StringId(*string) for string in event.strings)
            case RoomMeasured():
                self.sinking_cents_per_s = -event.cents_per_hour / HOUR_S

    def _take_drift(self, drift: Drifted) -> None:
        string, heard = StringId(drift.note, drift.string), self.heard.get(drift.note)
        last = self._record.strings[string].last
        # An open unison is judged only once all the keys have been played.
        is_open = heard and heard.string is None and heard.t > self._judged_s.get(string, 0.0)
        self._note_judged(string, heard.t if heard and is_open else drift.t)
        if last and string not in self._disturbed:  # a stray probe's fall is no slip
            self.experience.drifted(string, drift.cents + last.allowance_cents)

    def _take_heard(self, heard: Heard) -> None:
        self.heard[heard.note] = heard
        if heard.cents is None:
            return
        measured = Measured(heard.note, heard.cents, heard.b, tuple(heard.partials_db))
        if heard.stage == "listen":
            self.listened[heard.note] = measured
        elif heard.stage == "survey":
            self.surveyed[heard.note], self._foreseen = measured, None
            for string in self._settings.piano.strings(heard.note):
                self._surveyed_under[string] = self._frame.load_on(string)

    def _take_visit(self, visit: Visited) -> None:
        string = StringId(visit.note, visit.string)
        is_untouched = string not in self.visited and string not in self._moved_from_cents
        first_time = is_untouched and visit.stage != "check"
        self.visited.add(string)
        self._disturbed.discard(string)
        self.experience.remember(string, visit.pin)
        if first_time and visit.start_cents is not None and visit.note in self.surveyed:
            sags = self._sags.setdefault(visit.note, [])
            load = self._frame.load_on(string) - self._surveyed_under[string]
            sags.append((load, self.surveyed[visit.note].cents - visit.start_cents))
            if len(sags) == self._settings.piano.string_count(visit.note):
                mean_load = sum(load for load, _ in sags[1:]) + sags[0][0]
                self._frame.learn(mean_load / len(sags), fmean(sag for _, sag in sags))
        self._take_move(string, visit)
        self._note_judged(string, visit.t)

    def _take_move(self, string: StringId, visit: Visited) -> None:
        """Tell the frame, verdict or none: others may be set before a lost string is back."""
        turned_to_cents = self._turned_to_cents.pop(string, None)
        is_lost = visit.measured_cents is None
        to_cents = turned_to_cents if is_lost else visit.measured_cents
        if visit.start_cents is None:
            return
        if to_cents is not None:
            from_cents = self._moved_from_cents.pop(string, visit.start_cents)
            self._frame.raised(string, to_cents - from_cents)
            # A flagged string may fall back unheard, and be raised again in every sweep.
            if is_lost or (visit.problem and visit.stage == "check"):
                self._moved_from_cents[string] = to_cents
        elif visit.turned:
            self._moved_from_cents.setdefault(string, visit.start_cents)

    def _note_judged(self, string: StringId, t: float) -> None:
        self._judged_under[string], self._judged_s[string] = self._frame.load_on(string), t

    @property
    def planner(self) -> Planner:
        if self._planner is None:
            tuning, compass = self._settings.tuning, self._settings.piano.keys
            self._planner = Planner(tuning, compass, self.listened, self._saved)
        return self._planner

    @property
    def foreseen(self) -> dict[int, float]:
        """The targets that the surveyed keys would get if each came out exactly."""
        if self._foreseen is None:
            tuned: dict[int, Measured] = {}
            keys = {*self._record.started.notes, *self.surveyed}
            for key in tuning_order(self._settings.tuning, keys):
                heard = self.surveyed.get(key) or Measured(key, 0.0, None)
                cents = self.planner.target_cents(heard, tuned)
                tuned[key] = Measured(key, cents, heard.b, heard.partials_db)
            self._foreseen = {key: one.cents for key, one in tuned.items()}
        return self._foreseen

    def b_hint(self, key: int) -> float:
        return self.planner.expected_b(key, self.surveyed)

    def offsets_cents(self) -> dict[int, float]:
        """How far each key stood from its target in the survey."""
        return {key: one.cents - self.foreseen[key] for key, one in self.surveyed.items()}

    def neighbours_cents(self, key: int) -> float:
        """Where the survey would have found this key, were it like the keys around it."""
        offsets = self.offsets_cents()
        others = sorted(offsets.keys() - {key}, key=lambda other: abs(other - key))
        near = [offsets[other] for other in others[: 2 * NEIGHBOUR_KEYS]]
        return self.foreseen[key] + (median(near) if near else 0.0)

    def left_cents(self, string: StringId) -> float | None:
        """Where this string itself was last heard, unless its neighbours tell more."""
        own, account = self._record.strings[string], self._record.accounts.get(string)
        measured = own.measured_cents
        if account and account.left_cents is not None and (measured is None or own.turned_since):
            return account.left_cents
        if measured is not None and (string in self.visited or self._record.stage == "check"):
            return measured
        return None

    def expected_cents(self, string: StringId) -> float:
        """Where this string should be found, by its own last verdict or else by its neighbours."""
        if (left_cents := self.left_cents(string)) is not None:
            return left_cents
        return self.neighbours_cents(string.key) - self._sag_since_survey_cents(string)

    def highest_found_cents(self, string: StringId) -> float:
        """A string found above this was raised by something, and its ceiling must not follow."""
        own, surveyed = self._record.strings.get(string), self.surveyed.get(string.key)
        start_cents = own.start_cents if own else None
        return min(
            math.inf if start_cents is None else start_cents,
            surveyed.cents + UNISON_SPREAD_CENTS if surveyed else math.inf,
        )

    def standing_cents(self, key: int) -> list[float]:
        """Where this key was heard in the survey, and where its strings were left since."""
        strings = self._settings.piano.strings(key)
        surveyed = self.surveyed.get(key)
        found = [surveyed.cents - self._sag_since_survey_cents(strings[0])] if surveyed else []
        left = (self._record.strings[one].measured_cents for one in strings if one in self.visited)
        return found + [cents for cents in left if cents is not None]

    def off_aim_cents(self, string: StringId) -> float | None:
        """How far from its aim the survey would put this string now."""
        surveyed = self.surveyed.get(string.key)
        if surveyed is None:
            return None
        cents = surveyed.cents - self._sag_since_survey_cents(string)
        return cents - self.aim(string, dataclasses.replace(surveyed, cents=cents)).cents

    def sag_since_judged_cents(self, string: StringId) -> float:
        """By the frame's give and the room's warmth."""
        room_cents = self.sinking_cents_per_s * self.since_judged_s(string)
        return self._frame.sag_cents(string, self._judged_under[string]) + room_cents

    def since_judged_s(self, string: StringId) -> float:
        return self._record.seconds - self._judged_s[string]

    def _sag_since_survey_cents(self, string: StringId) -> float:
        since = self._surveyed_under.get(string)
        return 0.0 if since is None else self._frame.sag_cents(string, since)

    def aim(self, string: StringId, heard: Measured) -> Aim:
        """The target of a string that has just been heard, and how far above it to aim."""
        own = self._record.strings[string]
        if self._record.stage == "rough":
            target_cents = self.foreseen[string.key]
        elif own.last and own.last.stage != "rough" and own.last.target_cents is not None:
            target_cents = own.last.target_cents  # other strings may hang from it by now
        else:
            target_cents = self._target_cents(string, heard)
        allowance_cents = self.allowance_cents(string, target_cents - heard.cents)
        return Aim(target_cents, allowance_cents, self._toward_unison_cents(string, target_cents))

    def unison_cents(self, key: int) -> dict[StringId, float]:
        """Where the key's checked strings should end, once those in doubt have been put back.

        A spread that the settings ask for is taken out.
        """
        return {
            own.id: own.measured_cents
            - self.sag_since_judged_cents(own.id)
            - self.allowance_cents(own.id, 0.0)
            - self.spread_cents(own.id)
            for own in self._record.unison(key)
            if own.is_checked and own.measured_cents is not None
        }

    def _toward_unison_cents(self, string: StringId, target_cents: float) -> float:
        """A string that is set again beats against the others, wherever its target lies."""
        others = [cents for one, cents in self.unison_cents(string.key).items() if one != string]
        if not others:
            return 0.0
        apart_cents = fmean(others) + self.spread_cents(string) - target_cents
        most_cents = MOST_UNISON_SHARE * self._settings.control.tolerance_cents
        return min(max(UNISON_SHARE * apart_cents, -most_cents), most_cents)

    def once_turned(self, string: StringId, aim: Aim, from_cents: float) -> Aim:
        """In the next minutes a string creeps a little of the way back, so it is taken further."""
        creep_cents = SINKS_DEG * self.experience.prior(string).gain_cents_per_deg
        if self._record.stage != "rough":  # the fine pass will see to that
            creep_cents += RETURNING_SHARE * (aim.cents - from_cents)
        allowance_cents = self._capped(aim.allowance_cents + creep_cents)
        unison_cents = self._capped(allowance_cents + aim.unison_cents) - allowance_cents
        return Aim(aim.target_cents, allowance_cents, unison_cents)

    def _target_cents(self, string: StringId, heard: Measured) -> float:
        tuned = self.tuned()
        lead = tuned.get(string.key)
        key_cents = lead.cents if lead else self.planner.target_cents(heard, tuned)
        return key_cents + self.spread_cents(string)

    def spread_cents(self, string: StringId) -> float:
        count = self._settings.piano.string_count(string.key)
        return unison_offset_cents(self._settings.tuning, string.string, count)

    def tuned(self) -> dict[int, Measured]:
        """Each key's first well-tuned string, at the pitch it will have once all are done."""
        tuned: dict[int, Measured] = {}
        for string in self.order:
            own = self._record.strings[string]
            visit = own.last
            if string.key in tuned or not visit or visit.status != "tuned":
                continue
            assert visit.measured_cents is not None
            cents = visit.measured_cents - visit.allowance_cents - self.spread_cents(string)
            b = visit.b if visit.b_measured else None
            tuned[string.key] = Measured(string.key, cents, b, tuple(visit.partials_db))
        return tuned

    def allowance_cents(self, string: StringId, short_cents: float) -> float:
        """Overpull: what the strings still to be turned, and the room meanwhile, will take."""
        stage, usual_cents = self._record.stage, median(self.offsets_cents().values() or [0.0])
        if stage == "rough" and usual_cents < -NO_OVERPULL_BEYOND_CENTS:
            return 0.0
        shortfalls = self._short_by_check() if stage == "check" else self._short_by_survey()
        frame_cents = self._frame.overpull_cents(string, shortfalls | {string: short_cents})
        return self._capped(frame_cents + self._room_allowance_cents(len(shortfalls)))

    def _room_allowance_cents(self, waiting: int) -> float:
        """The room may stop at any time, so the string stays well within tolerance without it."""
        most_cents = ROOM_SHARE * self._settings.control.tolerance_cents
        cents = self.sinking_cents_per_s * REVISIT_S * REVISITS_TO_COME * waiting
        return min(max(cents, -most_cents), most_cents)

    def _capped(self, cents: float) -> float:
        cap_cents = self._settings.safety.max_overpull_cents
        # A reference above standard pitch has used up part of the strings' margin already.
        room_cents = max(0.0, cap_cents - max(0.0, self.reference_cents))
        return min(max(cents, -cap_cents), room_cents)

    def _short_by_survey(self) -> dict[StringId, float]:
        """How many cents each string that this pass has yet to visit has to rise."""
        offsets = self.offsets_cents()
        usual_cents = median(offsets.values() or [0.0])
        far_cents = self._settings.safety.far_from_neighbours_cents
        return {
            other: self._sag_since_survey_cents(other) - offsets[other.key]
            for other in self.order
            # A key far from all the rest was more likely misplayed than truly so.
            if other not in self.visited
            and abs(offsets.get(other.key, math.inf) - usual_cents) < far_cents
        }

    def _short_by_check(self) -> dict[StringId, float]:
        """Likewise, of each string that the closing check has yet to put back."""
        return {
            own.id: own.target_cents - cents + self.sag_since_judged_cents(own.id)
            for own in self._record.strings.values()
            if own.awaits_revisit
            and own.target_cents is not None
            and (cents := self._last_known_cents(own)) is not None
        }

    def _last_known_cents(self, own: StringRecord) -> float | None:
        measured_cents = own.measured_cents
        return self._moved_from_cents.get(own.id) if measured_cents is None else measured_cents

    @property
    def reference_cents(self) -> float:
        return hz_to_cents(A4, self.planner.reference_hz)
