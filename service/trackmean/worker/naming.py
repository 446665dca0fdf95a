"""Ids for a window's new tracks: the picture's where it has them, and otherwise new ones."""

from dataclasses import dataclass, replace

from trackmean.picture.labels import Advice, Labels, labels_of, stretches_of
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

    def name(
        self, advice: Advice | None, new: list[Track], old: list[Track], avoided: set[str]
    ) -> list[str]:
        """Under the scene's lock, as the picture does, so that an object is not named by both."""
        taken, ids = set(map(int, avoided)), []
        stretches = [stretches_of(track, self.window.settings.step) for track in new]
        with self.database.writing() as connection:
            first = next_id = get_scene(connection, self.scene, lock=True).next_track
            labels = Labels(pictures.labels(connection, self.scene))
            for own in stretches:
                if not (number := labels.best(own, taken)):
                    number, next_id = next_id, next_id + 1
                taken.add(number)
                ids.append(str(number))
            if next_id > first:
                pictures.use_ids(connection, self.scene, next_id)
            if next_id > first and advice is not None:
                named = [*old, *map(Track.renamed, new, ids)]
                body = encode_advice(replace(advice, labels=labels_of(named)))
                pictures.advise(connection, self.scene, self.window.index, self.current, body)
        return ids
