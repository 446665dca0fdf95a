"""Whose each row is: its node, and its track."""

import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from trackmean.errors import InputError, quoted
from trackmean.formats.tables.blocks import Block, joined
from trackmean.formats.tables.columns import Columns
from trackmean.formats.tables.descriptions import label
from trackmean.formats.tables.groups import counts_ids_apart, see_the_same_objects
from trackmean.formats.tables.headings import Heading
from trackmean.formats.tables.names import Names, checked_names, plain_name
from trackmean.formats.tables.options import NONE
from trackmean.formats.tables.steps import Sample, combined
from trackmean.formats.tables.surroundings import Surroundings
from trackmean.formats.tables.tally import Tally
from trackmean.formats.tables.track_column import (
    TrackColumn,
    choose_track_column,
    is_one_path,
)
from trackmean.formats.tables.track_names import doubtful_names, is_guessed
from trackmean.reports.report import check_name, check_node_count
from trackmean.reports.states import Floats, Ints

_MOST_ADDED = 4


class Owners:
    def __init__(self, columns: Columns, surroundings: Surroundings) -> None:
        self._columns, self._surroundings = columns, surroundings
        self._node = columns.required("node") if columns.best("node") else None
        self._source = columns.optional("source")
        """A column such as `camera`, which may name nodes or be a remark on one feed."""
        self._per: Heading | None = None
        self._watched: list[tuple[Heading, bool]] = []
        self._seen: set[str] = set()
        self.track = TrackColumn(None)
        self.notices: list[str] = []

    def nodes(self, block: Block) -> Names:
        if self._node is None:
            return Names.constant(self._surroundings.node or "", len(block))
        names = checked_names(block[self._node], plain_name, in_urls=True)
        self._seen.update(names.texts)
        mend = "check which column names the node"
        check_node_count(len(self._seen), self._surroundings.most_nodes, mend)
        return names

    def lookalikes(self) -> list[str]:
        """Warnings of nodes that may be one, typed in two ways."""
        firsts: dict[str, str] = {}
        keys = (
            (unicodedata.normalize("NFKC", n).casefold().rstrip("."), n) for n in sorted(self._seen)
        )
        return [
            f"the nodes {quoted(firsts[key])} and {quoted(name)} count as two; if they are one, "
            "spell them alike"
            for key, name in keys
            if firsts.setdefault(key, name) != name
        ][:5]

    def ids(self, block: Block) -> Names:
        ids = self.track.read(block)
        return ids if self._per is None else ids.within(Names.of(block[self._per], label))

    def tracks(self, block: Block) -> Ints:
        return combined(self.ids(block).codes, self.nodes(block).codes)

    def hashes(self, block: Block) -> Ints:
        """Numbers that are the same for a track in every block."""
        return self.ids(block).hashes() ^ (self.nodes(block).hashes() >> 1)

    def refuse_nameless(self, block: Block, nodes: Names, ids: Names) -> None:
        """A row without a node could be anyone's, and a table without any id is not understood."""
        if self._node is not None:
            block[self._node].refuse_any(nodes.codes < 0, "give the name of its node")
        if self.track.heading is not None and len(block) and not ids.texts:
            raise block[self.track.heading].refusal(0, "give a name, or set `track_column`")

    def choose_track(self, block: Block, moments: Ints, positions: Floats) -> None:
        nodes = self.nodes(block).codes
        if self._source is not None:
            nodes = combined(nodes, block[self._source].codes)
        self.track = choose_track_column(self._columns, block, moments, nodes, positions)
        if self.track.scheme is not None:  # An identity is the same for every receiver.
            self._source = None
        if self._node is None and self._surroundings.node is None:
            if self._source is None or self._columns.is_chosen("node"):
                raise InputError("is missing; add `?node=NAME`, or a node column", field="node")
            self._node, self._source = self._source, None
        elif self._node is None:
            check_name(self._surroundings.node or "", "node")

    def widened(self, block: Block, ahead: Callable[[], Iterable[Block]]) -> Block:
        """With rows of other cameras and the like, if the table lists them one after another."""
        if self._source is None or len(seen := set(block[self._source].distinct.texts())) > 1:
            return block
        blocks = [block]
        for later in ahead():
            column = later[self._source]
            texts = column.distinct.texts()
            if (new := np.array([text not in seen for text in texts])).any():
                blocks.append(later.where(new[column.codes]))
                seen.update(texts)
            if len(blocks) > _MOST_ADDED:
                break
        return joined(blocks)

    def settle(self, block: Block, sample: Sample, class_column: Heading | None) -> None:
        columns = self._columns
        if not columns.is_chosen("track"):
            self._settle_single_track(block, sample)
            self._tell_of_stand_in()
            columns.settled["track_column"] = (
                self.track.heading.text if self.track.heading else NONE
            )
        if self._source is not None and self._node is None and not columns.is_chosen("node"):
            self._settle_source(self._source, block, sample)
        if columns.options.ids_per:
            self._per = columns.named(columns.options.ids_per, "ids_per")
        elif self.track.scheme is None and self.track.heading is not None:
            pairs = (self._source, True), (class_column, False)
            self._watched = [(each, overlaps) for each, overlaps in pairs if each is not None]
            own = Sample(self.tracks(block), sample.times, sample.positions, sample.on_earth)
            if (per := self._splitting(block, own)) is not None:
                self._per, self._watched, columns.settled["ids_per"] = per, [], per.text
        if self.track.unidentified(block).any():
            for stand_in in self.track.stand_ins:
                columns.use(stand_in, "track, if no identity")
        uses = {
            "node": self._node,
            "track": self.track.heading,
            "track, if no identity": self.track.spare,
            "part of the track's id": self._per,
        }
        for role, heading in uses.items():
            if heading is not None:
                columns.use(heading, role)

    def _settle_single_track(self, block: Block, sample: Sample) -> None:
        heading = self.track.heading
        if heading is None:
            steps = sample.steps()
            collides = ((steps.of(sample.times) == 0) & (steps.lengths > 0)).any()
            if collides or (self._columns.unrecognised() and not is_one_path(sample)):
                raise self._no_track(block)
            self.notices.append(
                "no column names the track, so all rows are one; see `track_column`"
            )
        elif self.track.scheme is None and len(block[heading].distinct) == len(block):
            is_counter = heading.plain == "id" and block[heading].matches(r"^\d+$").all()
            if (is_counter or heading.plain == "track") and is_one_path(sample):
                self.track = TrackColumn(None)
                self.notices.append(
                    f"{quoted(heading.text)} differs in every row, and the rows follow a path, so "
                    "they are one track; if they are not, name it with `track_column`"
                )

    def _no_track(self, block: Block) -> InputError:
        for heading in doubtful_names(self._columns):
            column = block[heading]
            if (gaps := column.absent()).any() and not gaps.all():
                gap = column.describe(int(gaps.argmax()))
                return InputError(
                    f"{quoted(heading.text)} could name the track, but {gap} for it, which reads "
                    "as no value; name it or another column with `track_column`. Rows in which "
                    "that is empty are left out",
                    field="track",
                )
        return self._columns.question("track", [])

    def tell_of_single_states(self, sample: Sample, *, is_all: bool) -> None:
        """`is_all` says that the table has no later rows."""
        heading = self.track.heading
        # One report of a feed may well hold one message of each ship.
        is_sure = self.track.scheme is not None or self._columns.is_chosen("track")
        if heading is None or (is_sure and not self._surroundings.is_whole):
            return
        are_single = len(np.unique(sample.tracks)) == len(sample.tracks)
        if are_single and len(np.unique(sample.times)) > (1 if is_all else 20):
            self.notices.append(
                f"{quoted(heading.text)} differs in every row, so each is a track; if it only "
                "counts the rows, name another column with `track_column`"
            )

    def count_unnamed(self, block: Block, ids: Names, tally: Tally) -> None:
        if (heading := self.track.heading) is not None:
            tally.add("name no track and are left out", block[heading], ids.codes < 0)
            what = "have no identity and no other name, so they share a track; see `track_column`"
            tally.add(what, block[heading], self.track.anonymous(block) & (ids.codes >= 0))

    def _tell_of_stand_in(self) -> None:
        chosen, columns = self.track.heading, self._columns
        if chosen is not None and not columns.best("track") and is_guessed(columns, chosen):
            self.notices.append(
                f"{quoted(chosen.text)} is taken to name the track; if it does not, set "
                "`track_column`"
            )
        if chosen is None or self.track.scheme or not (usual := columns.optional("track")):
            return
        if columns.rank("track", usual) < columns.rank("track", chosen):
            self.notices.append(
                f"{quoted(usual.text)} keeps changing, so {quoted(chosen.text)} is taken to name "
                "the track; if that is wrong, set `track_column`"
            )

    def _settle_source(self, source: Heading, block: Block, sample: Sample) -> None:
        groups = Names.of(block[source], plain_name)
        are_nodes = len(groups.texts) > 1 and bool((groups.codes >= 0).all())
        are_nodes = are_nodes and see_the_same_objects(sample, groups.codes)
        if are_nodes and not self._surroundings.is_node_given:
            self._node, self._source = source, None
            self.notices.append(
                f"the values of {quoted(source.text)} seem to see the same objects, so each is a "
                f"node; if they do not, set `node_column={NONE}`"
            )
        elif are_nodes:
            self.notices.append(
                f"the values of {quoted(source.text)} seem to see the same objects, but are read "
                "as one node; to fuse them, name it with `node_column` and give no node"
            )
        self._columns.settled["node_column"] = self._node.text if self._node else NONE

    def _splitting(self, block: Block, sample: Sample) -> Heading | None:
        for heading, may_overlap in self._watched:
            groups = Names.of(block[heading], label)
            if len(groups.texts) > 1 and counts_ids_apart(
                sample, groups.codes, may_overlap=may_overlap
            ):
                return heading
        return None

    def watch(self, block: Block, sample: Callable[[], Sample], tally: Tally) -> None:
        """Warn if later rows show what the first did not. Fusion still parts what is far apart."""
        if self._watched and (heading := self._splitting(block, own := sample())) is not None:
            steps, codes = own.steps(), block[heading].codes
            rows = np.zeros(len(block), np.bool_)
            rows[steps.ends[codes[steps.starts] != codes[steps.ends]]] = True
            what = "seem to share their id with another object; name this column with `ids_per`"
            tally.add(what, block[heading], rows)
