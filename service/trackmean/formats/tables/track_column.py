"""Choosing the column that tells the tracks apart. `track` may be a course, and `id` a counter."""

import re
from dataclasses import dataclass

import numpy as np

from trackmean import limits
from trackmean.formats.tables.blocks import NOT_AVAILABLE, Block, Mask
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.names import SCHEMES, Names, checked_names, mmsi, plain_id
from trackmean.formats.tables.numbers import Numbers
from trackmean.formats.tables.steps import Sample, combined
from trackmean.formats.tables.track_names import OBJECT, plain_resorts, weak_resorts
from trackmean.formats.tables.vocabulary import UNUSUAL
from trackmean.reports.states import Floats, Ints

_PLACEHOLDER = re.compile(r"(0x)?0+([.,]0+)?|-1([.,]0+)?")
_MOST_CANDIDATES = 8
_LARGEST_SCAN = 200
_FASTEST = 400.0
_ONLY_TRACK = "1"


@dataclass(frozen=True)
class TrackColumn:
    heading: Heading | None
    """None if all rows are of one track."""
    scheme: str | None = None
    spare: Heading | None = None
    """For the rows whose identity is not known."""
    course: Heading | None = None
    """A column called `track` that proved to be one."""
    stand_ins: tuple[Heading, ...] = ()
    """Such as a name, for the rows that have a placeholder for an identity and no `spare`."""

    def read(self, block: Block) -> Names:
        if self.heading is None:
            return Names.constant(_ONLY_TRACK, len(block))
        column, scheme = block[self.heading], self.scheme

        def spelt(cell: str) -> str:
            if self.spare is not None and scheme and not SCHEMES[scheme](cell):
                return ""
            return (mmsi(cell) if scheme == "mmsi" else "") or plain_id(cell)

        names = checked_names(column, spelt)
        if self.spare is not None and (names.codes < 0).any():
            names = names.otherwise(checked_names(block[self.spare], plain_id))
        if not self.stand_ins or not (unknown := self.unidentified(block)).any():
            return names
        own = names._replace(codes=np.where(unknown, -1, names.codes))
        for heading in self.stand_ins:
            other = Names.of(block[heading], _stand_in)
            own = own.otherwise(other._replace(codes=np.where(unknown, other.codes, -1)))
        return own.otherwise(names)

    def unidentified(self, block: Block) -> Mask:
        """The rows with a placeholder for an identity, and no spare id."""
        if self.heading is None or self.scheme is None:
            return np.zeros(len(block), np.bool_)
        column = block[self.heading]
        unknown = column.absent() | column.matches(f"^({_PLACEHOLDER.pattern})$")
        return unknown if self.spare is None else unknown & block[self.spare].absent()

    def anonymous(self, block: Block) -> Mask:
        """Those of them that nothing else tells apart."""
        unknown = self.unidentified(block)
        for heading in self.stand_ins if unknown.any() else ():
            unknown &= Names.of(block[heading], _stand_in).codes < 0
        return unknown


def _stand_in(cell: str) -> str:
    name = plain_id(cell[: limits.NAME_LENGTH]).rstrip("@ ")
    return "" if name.lower() in NOT_AVAILABLE or re.fullmatch(r"(IMO)?0+", name) else name


def _usual_length(steps: Floats) -> float:
    lengths = np.linalg.norm(steps, axis=1)
    return float(np.median(known)) if len(known := lengths[~np.isnan(lengths)]) else np.nan


class _Evidence:
    def __init__(self, block: Block, moments: Ints, nodes: Ints, positions: Floats) -> None:
        self._block, self._moments, self._nodes = block, moments, nodes
        self._positions = positions[:, :2]

    def _keys(self, heading: Heading) -> Ints:
        return combined(self._block[heading].codes, self._nodes)

    def _given(self, heading: Heading) -> Ints:
        return np.flatnonzero(~self._block[heading].absent())

    def is_complete(self, heading: Heading) -> bool:
        return len(self._given(heading)) == len(self._block)

    def repeats(self, heading: Heading) -> bool:
        keys = self._keys(heading)[self._given(heading)]
        return len(np.unique(keys)) < len(keys)

    def is_in_two_places(self, heading: Heading) -> bool:
        """Whether its values often are, at one time, as those of a class would be."""
        pairs = combined(self._keys(heading), self._moments)
        places = np.unique(np.column_stack((pairs, self._positions)), axis=0)
        return len(np.unique(pairs)) < 0.8 * len(places)

    def is_counter(self, heading: Heading) -> bool:
        column = self._block[heading]
        return len(column) > 1 and len(column.present().distinct) == len(column.present())

    def _steps(self, heading: Heading) -> Floats:
        """From each row to the next, value by value. NaN from one value to another."""
        order = (keys := self._keys(heading)).argsort(kind="stable")
        steps = np.diff(self._positions[order], axis=0)
        return np.where((np.diff(keys[order]) == 0)[:, None], steps, np.nan)

    def follows_paths(self, heading: Heading) -> bool:
        """Whether its values are of moving objects, and not of several objects in one scan."""
        steps = self._steps(heading)
        bends = _usual_length(np.diff(steps, axis=0))
        return len(self._block) > _LARGEST_SCAN or bool(bends <= _usual_length(steps) / 2)

    def collides(self, heading: Heading, other: Heading) -> bool:
        """Whether it gives one value, at one time, to rows that the other tells apart."""
        rows = np.intersect1d(self._given(heading), self._given(other))
        pairs = combined(self._keys(heading), self._moments)
        return len(np.unique(pairs[rows])) < len(
            np.unique(combined(pairs, self._keys(other))[rows])
        )

    def wanders(self, heading: Heading, other: Heading) -> bool:
        """Whether it keeps changing while the other stays."""
        rows = self._given(other)
        rows = rows[self._keys(other)[rows].argsort(kind="stable")]
        same = np.diff(self._keys(other)[rows]) == 0
        changes = (np.diff(self._block[heading].codes[rows]) != 0)[same]
        jumps = _usual_length(self._steps(other)) > 1.5 * _usual_length(self._steps(heading)) + 1e-9
        return bool(changes.sum() >= max(0.3 * len(changes), 2) and not jumps)

    def angles(self, heading: Heading) -> tuple[bool, bool]:
        """Whether its values could be angles, and whether some have fractions."""
        values = Numbers(None, ",").optional(self._block[heading].present())
        could = bool((((values >= -180) & (values <= 360)) | (values == 511)).all())
        return could, could and bool((values % 1).any())


def _scheme_of(columns: Columns, heading: Heading) -> str | None:
    return next((scheme for scheme in SCHEMES if heading in columns.known_as(scheme)), None)


def _outranks(
    columns: Columns, identity: Heading, own: Heading, block: Block, seen: _Evidence
) -> bool:
    """Not if it holds something else, such as an airport's code or a colour."""
    if columns.rank("track", own) >= UNUSUAL:
        return True
    given = block[identity].present().distinct.texts()[:1000]
    if given and not any(map(SCHEMES[_scheme_of(columns, identity) or ""], given)):
        return seen.wanders(own, identity) and not seen.collides(identity, own)
    has_fractions = own.plain == "track" and seen.angles(own)[1]
    return not seen.collides(identity, own) or seen.is_counter(own) or has_fractions


def _is_course(columns: Columns, track: Heading, others: list[Heading], seen: _Evidence) -> bool:
    could, has_fractions = seen.angles(track)
    if track.unit_of("angle") or not could:
        return could
    if not others:
        return False
    other = others[0]
    if has_fractions and not (seen.repeats(track) and seen.is_counter(other)):
        return (
            _scheme_of(columns, other) is not None
            or not seen.repeats(track)
            or (seen.wanders(track, other) or other in columns.known_as("track"))
        )
    if _scheme_of(columns, other) is None and columns.rank("track", other) >= UNUSUAL:
        suggests = has_fractions or bool(columns.best("speed") or columns.best("callsign"))
        return suggests and seen.wanders(track, other) and not seen.collides(other, track)
    if seen.is_counter(other) and _scheme_of(columns, other) is None:
        return False
    if seen.wanders(track, other) and not seen.collides(other, track):
        return True
    scheme = _scheme_of(columns, other)
    moves = scheme == "icao" or (scheme is None and bool(columns.best("speed")))
    return moves and not columns.best("course") and seen.is_complete(other)


def choose_track_column(
    columns: Columns, block: Block, moments: Ints, nodes: Ints, positions: Floats
) -> TrackColumn:
    """`moments` and `nodes` number the rows' times and nodes."""
    seen = _Evidence(block, moments, nodes, positions)
    ids = columns.candidates("track")[:_MOST_CANDIDATES]
    identities = [each for scheme in SCHEMES for each in columns.candidates(scheme)[:1]]
    identities = [
        each for each in identities if not ids or _outranks(columns, each, ids[0], block, seen)
    ]
    identities.sort(key=lambda each: not len(block[each].present()))
    resorts, chosen = plain_resorts(columns)[:_MOST_CANDIDATES], columns.chosen("track")
    weak = weak_resorts(columns)[:_MOST_CANDIDATES]
    course = next((each for each in ids if each.words in (("track",), ("trk",))), None)
    others = [chosen] if chosen else identities + [e for e in ids if e is not course] + resorts
    if course is None or course is chosen or not _is_course(columns, course, others, seen):
        course = None
    ids = [each for each in ids if each is not course]
    if not columns.is_chosen("track"):
        # With a sure name for the track, these need not be looked at.
        is_open = not identities and (not ids or seen.is_counter(ids[0]))
        lasting = [e for e in weak if is_open and seen.repeats(e) and not seen.is_in_two_places(e)]
        # One value throughout tells nothing apart, and would hide that another column does.
        lasting = [each for each in lasting if ids or len(block[each].distinct) > 1]
        chosen = _likeliest(columns, ids, identities, resorts + lasting, seen)
    scheme = _scheme_of(columns, chosen) if chosen else None
    spare = next(iter(ids), None) if scheme else None
    stand_ins = [each for each in resorts + weak if scheme]
    if spare and stand_ins and len(block) > len(block[stand_ins[0]].distinct) > 1:
        is_row_number = spare.plain == "id" and seen.is_counter(spare)
        if is_row_number and not seen.collides(stand_ins[0], spare):
            spare, stand_ins = None, [*stand_ins, ids[0]]
    return TrackColumn(chosen, scheme, spare, course, tuple(stand_ins))


def _likeliest(
    columns: Columns,
    ids: list[Heading],
    identities: list[Heading],
    resorts: list[Heading],
    seen: _Evidence,
) -> Heading | None:
    tied = [each for each in ids if columns.rank("track", each) == columns.rank("track", ids[0])]
    if identities:
        # A bare `id` is as often the row's number, and a few rows could not show it.
        usual = (each for each in tied if columns.rank("track", each) < UNUSUAL)
        own = [each for each in usual if each.plain not in ("id", "objectid")]
        if not own or (columns.rank("track", own[0]) and seen.collides(own[0], identities[0])):
            return identities[0]
        tied = own
    if not tied:
        usable = [each for each in resorts if seen.is_complete(each)]
        return next((e for e in usable if not any(seen.collides(e, o) for o in usable)), None)
    if tied[0].plain in ("id", "objectid") and all(map(seen.is_counter, tied)):
        for other in ids[len(tied) :] + resorts:
            is_sound = seen.is_complete(other) and not seen.collides(other, tied[0])
            is_object = bool(OBJECT.fullmatch(other.plain))
            if is_sound and seen.repeats(other) and (is_object or seen.follows_paths(other)):
                return other
    if len(tied) == 1:
        return tied[0]
    lasting = [each for each in tied if seen.repeats(each)]
    sound = [e for e in lasting if not any(seen.collides(e, other) for other in tied)]
    if not sound or any(seen.wanders(sound[0], e) or seen.collides(e, sound[0]) for e in sound[1:]):
        raise columns.question("track", tied)
    return sound[0]


def is_one_path(sample: Sample) -> bool:
    """Whether the rows, whatever their ids, follow one another as one object's would."""
    steps = Sample(0 * sample.tracks, sample.times, sample.positions, sample.on_earth).steps()
    intervals = steps.of(sample.times)
    if len(steps) < 3 or not (intervals > 0).all() or np.median(intervals) < 0.02:
        return False
    speeds = steps.offsets / intervals[:, None]
    usual = np.median(np.linalg.norm(speeds, axis=1))
    change = np.median(np.linalg.norm(np.diff(speeds, axis=0), axis=1))
    return bool(usual < _FASTEST and change <= usual / 2)
