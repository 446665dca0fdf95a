"""Reading a block by its edition, and telling damage from a wrong edition."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from trackmean_client.feeds.asterix import cat010, cat021, cat048, cat062, services
from trackmean_client.feeds.asterix.editions import SPECS, Editions, Source
from trackmean_client.feeds.asterix.records import Record, records_in
from trackmean_client.feeds.asterix.reports import Report, Status
from trackmean_client.feeds.asterix.shapes import MisfitError
from trackmean_client.feeds.events import Skipped
from trackmean_client.feeds.memory import Recent

READERS: dict[int, Callable[[Record], Report | Status]] = {
    10: cat010.read,
    21: cat021.read,
    23: services.read_cat023,
    34: services.read_cat034,
    48: cat048.read,
    62: cat062.read,
    65: services.read_cat065,
}
_MOST_CREDIT, _PROVEN = 20, 10
# Trying every edition is slow, so it is done for the first misfits and then rarely.
_FIRST_TRIALS, _TRIALS_A_BLOCK, _TRIALS_A_SOURCE, _LONGEST_TRIED = 30, 0.002, 5, 4096

Said = Report | Status | Skipped


@dataclass(slots=True)
class _Standing:
    credit: int = 0
    """Blocks that fitted, less those that did not, of late. Below 0 nothing is believed."""
    misfits: int = 0
    fitting: Counter[str] = field(default_factory=Counter)
    """How many of the misfits each other edition could read."""


class Fitting:
    def __init__(self, editions: Editions) -> None:
        self._editions, self._standings = editions, Recent[Source, _Standing](4096)
        self._trials = float(_FIRST_TRIALS)

    def is_in_doubt(self, sensor: str) -> bool:
        category, sac, sic = map(int, sensor.removeprefix("cat").split("-"))
        standing = self._standings.get((category, sac, sic))
        return standing is not None and standing.credit < 0

    def read(self, block: bytes) -> Sequence[Said]:
        source = _source_of(block)
        edition, standing = self._editions.of(source), self._standings.get(source) or _Standing()
        self._standings.put(source, standing)
        self._trials = min(self._trials + _TRIALS_A_BLOCK, _FIRST_TRIALS)
        said, errors = _attempt(block, edition)
        credit, fits = standing.credit, len(said) > len(errors) or not errors
        standing.credit = max(-_MOST_CREDIT, min(credit + (1 if fits else -1), _MOST_CREDIT))
        if errors:
            self._try_others(block, edition, standing)
            misfit = _refusal(source, edition, standing, errors[0])
            # One target with an absurd value must not hide those that share its blocks.
            return [*said, misfit] if credit >= _PROVEN else [misfit]
        if credit < 0:
            return [_refusal(source, edition, standing, "this block fits, but most do not")]
        return said

    def _try_others(self, block: bytes, edition: str, standing: _Standing) -> None:
        standing.misfits += 1
        is_due = standing.misfits <= _TRIALS_A_SOURCE or standing.misfits % 1000 == 0
        if is_due and self._trials >= 1 and len(block) <= _LONGEST_TRIED:
            self._trials -= 1
            others = (other for other in SPECS[block[0]] if other != edition)
            standing.fitting.update(other for other in others if not _attempt(block, other)[1])


def _source_of(block: bytes) -> Source:
    """In every edition the SAC and SIC follow the first record's list of items."""
    at = 3
    while at < len(block) and block[at] & 1:
        at += 1
    sac, sic = block[at + 1 : at + 3].ljust(2, b"\0")
    return block[0], sac, sic


def _attempt(block: bytes, edition: str) -> tuple[list[Said], list[str]]:
    try:
        records = records_in(block, edition)
    except MisfitError as error:
        return [], [str(error)]
    said: list[Said] = []
    errors = []
    for record in records:
        try:
            said.append(READERS[block[0]](record))
        except MisfitError as error:
            errors.append(str(error))
    return said, errors


def _refusal(source: Source, edition: str, standing: _Standing, error: str) -> Skipped:
    category, sac, sic = source
    most = max(standing.fitting.values(), default=0)
    if standing.credit > 0 or len(SPECS[category]) == 1:
        cause = "It is probably damaged, or uses an item of another edition"
    elif best := [other for other in SPECS[category] if standing.fitting[other] == most > 0]:
        mend = f"it fits {', '.join(best)}, so try --edition {category}={best[-1]}"
        cause = f"A wrong edition is the likely cause: {mend}"
    else:
        known = ", ".join(SPECS[category])
        cause = f"A wrong edition is the likely cause, unless it is damaged: none of {known} fits"
    reason = f"does not fit edition {edition} of CAT{category:03}"
    return Skipped(reason, f"from SAC {sac}, SIC {sic}: {error}. {cause}")
