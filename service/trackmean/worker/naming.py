"""Ids for a window's tracks: the picture's where it has them, and otherwise new ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trackmean.picture.labels import Advice, Labels, labels_of, marks_of
from trackmean.store import pictures
from trackmean.store.catalog import get_scene
from trackmean.store.database import Database
from trackmean.store.picture_codec import encode_advice
from trackmean.timing.windows import Window
from trackmean.track import Track


@dataclass(frozen=True)
class WindowNaming:
    database: Database
    scene: int
    window: Window
    current: int
    """The window that the scene's time is in."""
    advice: Advice | None = None
    """What the picture is to be told with any new ids."""

    def preferred(self, tracks: Sequence[Track]) -> list[str]:
        if not tracks:
            return []
        with self.database.reading() as connection:
            known = pictures.labels(connection, self.scene)
        labels = Labels(known, self.window.settings.step)
        return [str(labels.best(marks_of(track))) for track in tracks]

    def name(self, new: list[Track], old: list[Track], avoided: set[str]) -> list[str]:
        """Under the scene's lock, as the picture does, so that an object is not named by both."""
        taken, numbers, marks = set(map(int, avoided)), [0] * len(new), list(map(marks_of, new))
        claims = sorted(range(len(new)), key=lambda i: (not new[i].identity, -len(new[i])))
        with self.database.writing() as connection:
            first = next_id = get_scene(connection, self.scene, lock=True).next_track
            labels = Labels(pictures.labels(connection, self.scene), self.window.settings.step)
            for i in claims:
                numbers[i] = labels.best(marks[i], taken)
                taken.add(numbers[i])
            for i in range(len(new)):
                if not numbers[i]:
                    numbers[i], next_id = next_id, next_id + 1
            ids = list(map(str, numbers))
            if next_id > first:
                pictures.use_ids(connection, self.scene, next_id)
            if next_id > first and self.advice is not None:
                named = [*old, *map(Track.renamed, new, ids)]
                body = encode_advice(replace(self.advice, labels=labels_of(named)))
                pictures.advise(connection, self.scene, self.window.index, self.current, body)
        return ids
