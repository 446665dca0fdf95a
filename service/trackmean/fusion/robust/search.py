"""The search: estimate the trajectories and the sensors in turn, until little changes."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints, kernel
from trackmean.fusion.core.problem import Problem
from trackmean.fusion.core.trajectories import offsets_of
from trackmean.fusion.robust import linking, meetings, motion
from trackmean.fusion.robust.adoption import adopters_of
from trackmean.fusion.robust.alignment import Motion, find_motion
from trackmean.fusion.robust.births import seed
from trackmean.fusion.robust.draft import Draft, draft_from, only_rows
from trackmean.fusion.robust.labelling import classes_of, label_states
from trackmean.fusion.robust.likelihood import Observed
from trackmean.fusion.robust.neighbours import Sweep, sweep_of
from trackmean.fusion.robust.relays import find_copies
from trackmean.fusion.robust.selection import Selection, select
from trackmean.fusion.robust.sensors import Sensors
from trackmean.fusion.robust.subjects import objects_of

_LEAST_ROUNDS, _MOST_ROUNDS = 3, 5
# The search has settled once no more than this share of the trajectories and a few are relinked,
# and no node's log variance has changed by more than `_STEADY`.
_SETTLED, _FEW, _STEADY = 0.05, 2, 0.3
# Errors are greatest where objects meet, which is where links are judged.
_MEETING_NOISE = 2.5
_RAREST_MODEL = 1e-4


@kernel
def _shared_rows(seen: Observed, draft: Draft) -> Floats:
    """(nodes, nodes): how many rows each pair backs together, from every fourth."""
    nodes, states = draft.members.shape[1], seen.tracks.states
    shared = np.zeros((nodes, nodes))
    for row in range(0, len(draft.members), 4):
        for one in range(nodes):
            a = draft.members[row, one]
            for other in range(nodes if a >= 0 else 0):
                # Tracks of one name share a trajectory however far apart they are.
                b = draft.members[row, other]
                apart = (states[a, 0] - states[b, 0]) ** 2 + (states[a, 1] - states[b, 1]) ** 2
                shared[one, other] += 4 * (b >= 0 and apart < seen.reaches[a] ** 2)
    return shared


class Search:
    def __init__(self, problem: Problem, sensors: Sensors) -> None:
        self.sensors, (self.scans, self.nodes) = sensors, problem.samples.covered.shape
        beat = sensors.beat
        self.given = sensors.given._replace(
            join=sensors.given.join * beat, longest_hole=sensors.given.longest_hole * beat
        )
        self.seen = sensors.observed()
        self._certain = np.zeros(len(self.seen.nodes), np.bool_)
        models = len(motion.ACCELERATIONS)
        strides = sensors.readings.strides / sensors.readings.units[:, None]
        self.habits = motion.Habits(
            motion.ACCELERATIONS**2 / beat**3,
            np.full(models, 1 / models),
            self.given.mode_change / beat,
            (float(np.mean(strides**2)) + 0.01**2) / beat**2,
        )
        self.relays: dict[int, int] = {}
        self.namesakes: Ints = np.zeros(0, np.int64)
        self.moved: list[int] = []
        self.strangers: list[int] = []

    def run(self) -> tuple[Draft, Flags]:
        """The trajectories, and the rows that lie in a hole that should stay one."""
        draft = self._start()
        self._learn(draft)
        labels = draft.labels
        for turn in range(1, _MOST_ROUNDS + 1):
            draft = self._relabelled(labels)
            chosen = select(self.sensors, self.seen, draft)
            labels, made = self._relink(chosen)
            if turn == 1 or self.sensors.drift > _STEADY:
                self._learn(draft)
            settled = made <= _SETTLED * draft.tracks.size + _FEW and self.sensors.drift <= _STEADY
            if settled and turn >= _LEAST_ROUNDS:
                break
        return self._part(self._relabelled(labels))

    def _learn(self, draft: Draft) -> None:
        self.sensors.learn(self.seen, draft)
        self.seen = self.sensors.observed()

    def _relabelled(self, labels: Ints) -> Draft:
        if labels.max() < 0:
            return self._draft(labels)
        draft = draft_from(self.given, self.seen, labels, self._certain, self.nodes)
        return self._draft(*label_states(self.given, self.seen, draft, self.sweep(draft)))

    def sweep(self, draft: Draft) -> Sweep:
        return sweep_of(draft.tracks, draft.reaches, self.scans)

    def _draft(self, labels: Ints, tentative: Flags | None = None) -> Draft:
        seed(self.given, self.seen, labels, self.scans, self.nodes, False)
        tentative = self._certain if tentative is None else tentative
        return draft_from(self.given, self.seen, labels, tentative, self.nodes)

    def _first_draft(self) -> Draft:
        sensors = self.sensors
        if len(sensors.network.schemes):
            stated = self.seen._replace(subjects=sensors.network.subjects)
            sensors.subjects, self.namesakes = objects_of(stated, sensors.network.schemes)
            self.seen = self.seen._replace(subjects=sensors.subjects)
        labels = self.seen.subjects[self.seen.owners]
        seed(self.given, self.seen, labels, self.scans, self.nodes, True)
        return self._draft(labels)

    def _start(self) -> Draft:
        draft, tried = self._first_draft(), set[int]()
        while self._align(draft, tried):
            self.seen = self.sensors.observed()
            draft = self._first_draft()
        copies, self.relays = find_copies(self.sensors.readings, draft)
        self.sensors.discount(copies)
        self.sensors.look(self.seen)
        return draft

    def _align(self, draft: Draft, tried: set[int]) -> bool:
        """Move one node that agrees little with the best backed ones onto them, if any can be."""
        sensors, shared = self.sensors, _shared_rows(self.seen, draft)
        agree = (shared > 0.5 * np.minimum.outer(sensors.sizes, sensors.sizes)) | np.eye(
            self.nodes, dtype=bool
        )
        ranked = np.lexsort((-sensors.standing, -agree.sum(axis=1), sensors.sizes == 0)).tolist()
        anchors = [node for node in ranked if agree[ranked[0], node] and sensors.sizes[node]]
        stated = self.seen._replace(subjects=sensors.network.subjects)
        for node in ranked:
            if node in tried or agree[node, anchors].any() or not sensors.sizes[node]:
                continue
            tried.add(node)
            for reference in anchors[:2]:
                found = find_motion(stated, node, reference, sensors.beat, sensors.can_turn)
                if found is not None and self._may_see(node, found):
                    sensors.move(node, found)
                    self.moved.append(node)
                    return True
        return False

    def _may_see(self, node: int, found: Motion) -> bool:
        """Whether the node's states would still lie in the coverage that it has declared."""
        region = self.sensors.network.coverages[node].usual
        if region is None:
            return True
        points = self.seen.tracks.states[self.sensors.readings.sample(node), :2]
        moved = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * found.angle) + complex(
            found.x, found.y
        )
        return bool(region.holds(np.c_[moved.real, moved.imag], 0.0).mean() > 0.5)

    def _links(self, draft: Draft, doubts: Floats) -> linking.Links:
        series = motion.series_of(self.seen, draft, self.sensors.correlations, 0, 2)
        series.variances[:] *= _MEETING_NOISE
        ahead, back = (motion.follow(self.habits, series, forward) for forward in (True, False))
        classes, named = classes_of(self.seen, draft), linking.named_spans(self.seen, draft)
        continuity = self.given.continuity * np.count_nonzero(draft.backers) / draft.backers.sum()
        links = linking.Links(
            self.habits, ahead, back, self.sensors.beat, continuity, classes, doubts, named
        )
        modes = motion.in_hindsight(self.habits, draft.tracks.offsets, ahead.modes, True)
        found = np.einsum("ik,i->k", modes, draft.backers.astype(np.float64)) / draft.backers.sum()
        # Twice the step, since a few rounds must do.
        shares = found**2 / self.habits.shares
        shares = shares / shares.sum() + _RAREST_MODEL + 1 / modes.size
        self.habits = self.habits._replace(shares=shares / shares.sum())
        return links

    def _relink(self, chosen: Selection) -> tuple[Ints, int]:
        """What no link could make real is taken apart, and its states are labelled afresh."""
        hopeful = chosen.verdict.votes + self.given.lone_odds > 0
        groups = np.where(hopeful, hopeful.cumsum() - 1, -1)[chosen.draft.owners]
        draft = only_rows(self.seen, chosen.draft, groups)
        if not hopeful.any():
            return draft.labels, 0
        doubts = np.minimum(np.logaddexp(0, -chosen.verdict.odds[hopeful]), self.given.restart)
        links, fused = self._links(draft, doubts), draft.tracks
        starts = fused.scans[fused.offsets[:-1]]
        starts_at = offsets_of(np.bincount(starts, minlength=self.scans))
        by_start = np.argsort(starts, kind="stable")
        sweep = self.sweep(draft)
        cuts = (
            meetings.changes_of_label(draft.labels, self.seen.tracks),
            meetings.close_passes(draft, sweep),
            meetings.courses_met(draft, sweep, links.ahead, links.beat),
            meetings.courses_met(draft, sweep, links.back, -links.beat),
            meetings.meeting_ends(draft, links.ahead, by_start, starts_at, self.given.longest_hole),
        )
        every = np.concatenate(cuts)
        if not len(self.sensors.network.schemes):
            return linking.relink(self.given, self.seen, draft, links, every)
        adopters = np.append(
            adopters_of(self.given, self.seen, draft, sweep, links.named, links.classes), -1
        )
        every = every[(adopters[every[:, :2]] < 0).all(axis=1)]
        labels, made = linking.relink(self.given, self.seen, draft, links, every)
        adopter = adopters[draft.labels]
        return np.where(adopter >= 0, labels[adopter], labels), made

    def _part(self, draft: Draft) -> tuple[Draft, Flags]:
        if ((draft.labels < 0) & ~self.seen.coasting).any():
            draft = self._draft(draft.labels)
        links = self._links(draft, np.zeros(draft.tracks.size))
        groups, invented = linking.part(self.given, self.seen, draft, links)
        return only_rows(self.seen, draft, groups), invented[groups >= 0]
