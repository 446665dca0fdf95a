"""The search: estimate the trajectories and the sensors in turn, until little changes."""

import numpy as np

from trackmean.fusion.core.compiled import Flags, Floats, Ints
from trackmean.fusion.robust import linking, meetings, motion
from trackmean.fusion.robust.adoption import adopters_of, holes_filled
from trackmean.fusion.robust.births import seed
from trackmean.fusion.robust.draft import Draft, draft_from, only_rows, only_trajectories
from trackmean.fusion.robust.forks import rejoined
from trackmean.fusion.robust.labelling import classes_of, label_states
from trackmean.fusion.robust.likelihood import Observed
from trackmean.fusion.robust.neighbours import Sweep, sweep_of
from trackmean.fusion.robust.selection import select
from trackmean.fusion.robust.sensors import Sensors

_USUAL_ROUNDS, _MOST_ROUNDS = 3, 5
# The search has settled once no more than this share of the trajectories and a few are relinked,
# and no node's log variance has changed by more than `_STEADY`.
_SETTLED, _FEW, _STEADY = 0.05, 2, 0.3
# Errors are greatest where objects meet, which is where links are judged.
_MEETING_NOISE = 2.5


class Search:
    def __init__(self, sensors: Sensors, seen: Observed) -> None:
        self.sensors, self.given, self.seen = sensors, sensors.given, seen
        self.scans, self.nodes = sensors.covered.shape
        strides = sensors.readings.strides / sensors.readings.units[:, None]
        self.habits = motion.first_habits(strides, self.given.mode_change, sensors.beat)

    def run(self, draft: Draft) -> tuple[Draft, Flags]:
        """The trajectories, and the rows that lie in a hole that should stay one."""
        self._learn(draft)
        labels = draft.labels
        for turn in range(1, _MOST_ROUNDS + 1):
            draft = self._relabelled(labels)
            labels, made = self._relinked(draft)
            if turn == 1 or self.sensors.drift > _STEADY:
                self._learn(draft)
            elif not made:
                return self._finished(draft)
            few = made <= _SETTLED * draft.tracks.size + _FEW
            if turn >= _USUAL_ROUNDS and few and self.sensors.drift <= _STEADY:
                break
        return self._finished(self._relabelled(labels))

    def _learn(self, draft: Draft) -> None:
        self.sensors.learn(self.seen, draft)
        self.seen = self.sensors.observed()

    def _sweep(self, draft: Draft) -> Sweep:
        return sweep_of(draft.tracks, draft.reaches, self.scans)

    def _draft(self, labels: Ints, tentative: Flags | None = None) -> Draft:
        seed(self.given, self.seen, labels, self.scans, self.nodes, False)
        return draft_from(self.given, self.seen, labels, self.nodes, tentative)

    def _relabelled(self, labels: Ints) -> Draft:
        if labels.max() < 0:
            return self._draft(labels)
        draft = draft_from(self.given, self.seen, labels, self.nodes)
        return self._draft(*label_states(self.given, self.seen, draft, self._sweep(draft)))

    def _links(self, draft: Draft, doubts: Floats) -> linking.Links:
        """Also learns how the scene's objects move."""
        series = motion.series_of(self.seen, draft, self.sensors.correlations, 0, 2)
        series.variances[:] *= _MEETING_NOISE
        habits, backers = self.habits, draft.backers
        ahead, back = (motion.follow(habits, series, forward) for forward in (True, False))
        self.habits = motion.learned_habits(habits, draft, ahead)
        continuity = self.given.continuity * np.count_nonzero(backers) / backers.sum()
        classes, named = classes_of(self.seen, draft), linking.named_spans(self.seen, draft)
        beat = self.sensors.beat
        return linking.Links(habits, ahead, back, beat, continuity, classes, doubts, named)

    def _relinked(self, whole: Draft) -> tuple[Ints, int]:
        """The states' labels, and the number of links changed.

        What no link could make real is taken apart, and its states are labelled afresh.
        """
        given, seen, chosen = self.given, self.seen, select(self.sensors, self.seen, whole)
        hopeful = chosen.verdict.votes + given.lone_odds > 0
        draft = only_trajectories(seen, chosen.draft, hopeful)
        if not hopeful.any():
            return draft.labels, 0
        doubts = np.minimum(np.logaddexp(0, -chosen.verdict.odds[hopeful]), given.restart)
        links, sweep = self._links(draft, doubts), self._sweep(draft)
        changes = meetings.changes_of_label(draft.labels, seen.tracks)
        cuts = np.concatenate(
            (changes, meetings.cuts_to_try(draft, sweep, links, given.longest_hole))
        )
        adopters = holes_filled(draft, changes, links.named)
        if len(self.sensors.network.schemes):
            by_name = adopters_of(given, seen, draft, sweep, links.named, links.classes)
            adopters = np.where(by_name >= 0, by_name, adopters)
        if adopters.max() < 0:
            return linking.relink(given, seen, draft, links, cuts)
        adopters = np.append(adopters, -1)
        cuts = cuts[(adopters[cuts[:, :2]] < 0).all(axis=1)]
        labels, made = linking.relink(given, seen, draft, links, cuts)
        adopter = adopters[draft.labels]
        return np.where(adopter >= 0, labels[adopter], labels), made + int((adopters >= 0).sum())

    def _finished(self, draft: Draft) -> tuple[Draft, Flags]:
        seen = self.seen
        if ((draft.labels < 0) & ~seen.coasting).any():
            draft = self._draft(draft.labels)
        changes = meetings.changes_of_label(draft.labels, seen.tracks)
        labels = rejoined(draft, changes, linking.named_spans(seen, draft), classes_of(seen, draft))
        if (labels != np.arange(len(labels))).any():
            draft = self._draft(np.append(labels, -1)[draft.labels])
        links = self._links(draft, np.zeros(draft.tracks.size))
        groups, invented = linking.part(self.given, seen, draft, links)
        return only_rows(seen, draft, groups), invented[groups >= 0]
