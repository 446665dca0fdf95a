"""The search: label the nodes' states, draft trajectories from them, vote, relink, and repeat."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.core.problem import Problem
from trackmean.fusion.core.space import IOU, box_reach
from trackmean.fusion.core.state_index import StateIndex, index_states
from trackmean.fusion.core.trajectories import Trajectories, offsets_of
from trackmean.fusion.robust import calibration, existence, meetings
from trackmean.fusion.robust.births import free_runs, seed_labels
from trackmean.fusion.robust.draft import Draft, draft_from, keep_rows, labels_of
from trackmean.fusion.robust.labelling import find_options, label_states
from trackmean.fusion.robust.linking import Voters, forgiven_share, relink
from trackmean.fusion.robust.regions import Region, infer_region
from trackmean.fusion.robust.registration import find_large_offset
from trackmean.fusion.robust.tuning import Tuning

# The search has settled once fewer than this share of the states change trajectory.
_SETTLED = 0.003
_LEAST_ROUNDS = 3
_SUSPECT = 0.7


class RobustSearch:
    def __init__(
        self, problem: Problem, weights: Floats, regions: Sequence[Region | None], tuning: Tuning
    ) -> None:
        """`regions` are the declared coverages."""
        self.problem, self.tuning, self.samples = problem, tuning, problem.samples
        self.space = problem.space._replace(order=1.0)
        self.given_weights = self.weights = weights / weights.mean()
        tracks = self.samples.tracks
        self.track_of = tracks.owners
        self.node_of = self.samples.nodes[self.track_of]
        boxes = self.space.kind == IOU
        self.scale = float(np.median(tracks.states[:, 2:])) if boxes else self.space.cutoff
        self.reach = box_reach(tracks.states) if boxes else (1 - tuning.gate) * self.scale
        self.margin = tuning.edge * self.scale
        self.index = self._index_of(self.samples.tracks)
        edges = np.searchsorted(self.node_of, np.arange(len(weights) + 1))
        self.regions = [
            region or infer_region(tracks.states[first:end], tracks.states, self.margin)
            for region, first, end in zip(regions, edges, edges[1:], strict=False)
        ]
        self.variances = np.full(len(self.track_of), np.nan)
        if problem.covariances is not None:
            self.variances = np.einsum("nii->n", problem.covariances) / tracks.states.shape[1]
        self.coasting = existence.coasting_states(self.samples, self.variances, tuning.coasting)
        self.offsets = calibration.Offsets(
            np.zeros((len(weights), tracks.states.shape[1])), np.zeros(len(weights))
        )
        self.noise = np.ones(len(weights))
        self._seeded = np.zeros(len(self.track_of), np.bool_)
        self._registered = np.zeros(len(weights), np.bool_)
        self._checkable = self._seen_by_others()

    def run(self) -> Draft:
        labels = np.full(len(self.track_of), -1)
        backed = np.zeros(len(labels), np.bool_)
        for turn in range(self.tuning.rounds):
            self._seed(labels)
            draft = self._vote(self._draft(labels), np.zeros_like(backed))
            if not draft.tracks.size:
                return draft
            labels, spare = self._label(draft)
            draft = self._vote(self._draft(labels), spare)
            if not draft.tracks.size:
                return draft
            labels, confirmed = labels_of(draft, len(labels))
            changed, backed = np.count_nonzero(backed != (labels >= 0)) / len(labels), labels >= 0
            self._calibrate(draft, confirmed)
            links = self._relink(draft, labels)
            if not links and changed < _SETTLED and turn + 1 >= _LEAST_ROUNDS:
                return draft
        return self._vote(self._draft(labels), spare)

    def sees(self, scans: Ints, positions: Floats) -> Flags:
        """(positions, nodes)."""
        sees: Flags = self.samples.covered.take(scans, axis=0)
        for node, region in enumerate(self.regions):
            if region is not None:
                sees[:, node] &= region.holds(positions, self.margin)
        return sees

    def objections(self, draft: Draft, backing: Flags) -> Floats:
        sees = self.sees(draft.tracks.scans, draft.tracks.states)
        return existence.objections(self.tuning, draft.tracks.offsets, backing, sees)

    def residuals(self, draft: Draft) -> calibration.Residuals:
        states = self.samples.tracks.states
        return calibration.residuals_of(draft, states, self.variances, self.weights / self.noise)

    def _index_of(self, tracks: Trajectories) -> StateIndex:
        return index_states(tracks, len(self.samples.covered), self.reach, tracks.states.shape[1])

    def _seen_by_others(self) -> Ints:
        """A sample of the states that other nodes could confirm."""
        tracks = self.samples.tracks
        rows = np.arange(0, len(tracks.scans), 3)
        sees = self.sees(tracks.scans[rows], tracks.states[rows])
        sees[np.arange(len(rows)), self.node_of[rows]] = False
        return rows[sees.any(axis=1)]

    def _seed(self, labels: Ints) -> None:
        starts, lengths = free_runs(self.samples, (labels < 0) & ~self._seeded)
        self._seeded |= labels < 0 if labels.max() >= 0 else False
        order = np.argsort(-lengths * self.weights[self.node_of[starts]], kind="stable")
        runs = starts[order], lengths[order]
        seed_labels(
            self.space,
            self.tuning.gate,
            self.samples,
            self.index,
            *runs,
            labels,
            int(labels.max()) + 1,
        )

    def _draft(self, labels: Ints) -> Draft:
        weights = self.weights / self.noise
        return draft_from(self.space, self.tuning.gate, self.samples, labels, weights)

    def _label(self, draft: Draft) -> tuple[Ints, Flags]:
        space, tracks = self.space, self.samples.tracks
        options = find_options(space, self.tuning.gate, self.index, draft.tracks, tracks.size)
        turns, longest = np.argsort(-options.merit, kind="stable"), int(tracks.lengths.max())
        return label_states(
            space, self.tuning, self.samples, draft.tracks, draft.evidence, options, turns, longest
        )

    def _vote(self, draft: Draft, spare: Flags) -> Draft:
        backing, support = existence.support_of(draft.members, self.coasting, spare, self.weights)
        # Not `@`, which would wake BLAS threads that then spin.
        against = np.einsum("ij,j->i", self.objections(draft, backing), self.weights)
        # A short recording has only short tracks, and a lone node has nobody to doubt it.
        birth = min(self.tuning.birth, len(self.samples.covered) / 4) * (len(self.weights) > 1)
        return keep_rows(
            draft, existence.best_stretches(self.space, self.tuning, draft, support, against, birth)
        )

    def _relink(self, draft: Draft, labels: Ints) -> int:
        fused, scans, tuning = draft.tracks, self.samples.tracks.scans, self.tuning
        starts = fused.scans[fused.offsets[:-1]]
        starts_at = offsets_of(np.bincount(starts, minlength=len(self.samples.covered)))
        cuts = (
            meetings.changes_of_label(labels, self.samples.tracks),
            meetings.close_passes(self.space, tuning.gate, fused, self._index_of(fused)),
            meetings.meeting_ends(self.space, fused, np.argsort(starts, kind="stable"), starts_at),
        )
        support = max(np.count_nonzero(draft.members >= 0) / len(draft.members), 1)
        kink = max(tuning.kink * (median(self.noise.tolist()) / support) ** 0.5, 0.03 * self.scale)
        voters = Voters(self.track_of, self.weights, kink, forgiven_share(tuning, draft, kink))
        return relink(tuning, draft, voters, np.concatenate(cuts), scans, labels)

    def _register(self, node: int, draft: Draft) -> None:
        self._registered[node] = True
        backing, own = draft.members >= 0, self.node_of == node
        others = backing.sum(axis=1) - backing[:, node] >= min(2, len(self.weights) - 1)
        given, fused = self.problem.samples.tracks, draft.tracks
        found = find_large_offset(
            given.scans[own],
            given.states[own],
            fused.scans[others],
            fused.states[others],
            self.scale,
        )
        if found is not None:
            self.offsets.shift[node], self.offsets.clock[node] = found

    def _calibrate(self, draft: Draft, confirmed: Flags) -> None:
        nodes, count = self.node_of[self._checkable], len(self.weights)
        sums = self.residuals(draft)
        trust = calibration.trust_of(
            np.bincount(nodes[confirmed[self._checkable]], minlength=count),
            np.bincount(nodes, minlength=count),
        )
        self.weights = self.given_weights * trust
        self.noise = calibration.noise_of(sums, self.scale)
        before, self.offsets = (
            self.offsets,
            calibration.refine_offsets(self.offsets, sums, self.weights),
        )
        for node in np.flatnonzero((trust < _SUSPECT) & ~self._registered).tolist():
            self._register(node, draft)
        if any(map(np.count_nonzero, (*before, *self.offsets))):
            states = calibration.corrected_states(self.problem.samples, self.offsets)
            self.samples = self.samples._replace(tracks=self.samples.tracks._replace(states=states))
            self.index = self._index_of(self.samples.tracks)
