"""The store and the worker under a clock that the test moves, so that timing rules are exact."""

import json

from trackmean.formats.picture_json import picture_as
from trackmean.formats.report_json import parse_report
from trackmean.options import ServerOptions
from trackmean.settings import NodeSettings
from trackmean.store import catalog, due, published
from trackmean.store.intake import Submission, store_reports
from trackmean.timing.clocks import health_of, scene_clock
from trackmean.worker.fuser import Fuser
from trackmean.worker.picture_keeper import PictureKeeper

OPTIONS = ServerOptions()


class Bench:
    def __init__(self, database, name, nodes, settings):
        self.database, self.name, self.now = database, name, 1.8e9
        with database.writing() as connection:
            self.id = catalog.put_scene(connection, name, settings, self.now, 9999).id
        self.restart()
        for node in nodes:
            self.put_node(node)
        self.now += 0.01

    def restart(self):
        """A worker that holds nothing."""
        self.fuser = Fuser(self.database, OPTIONS.max_work, lambda: self.now)
        self.keeper = PictureKeeper(self.database, self.id, lambda: self.now)

    def purge(self, node):
        with self.database.writing() as connection:
            catalog.delete_node(connection, self.name, node, True, self.now)

    def put_node(self, node, **settings):
        with self.database.writing() as connection:
            catalog.put_node(connection, self.name, node, NodeSettings(**settings), self.now, 99)

    def store(self, report):
        self.now += 0.001
        submission = Submission.of(self.name, parse_report(json.dumps(report).encode()))
        (outcome,) = store_reports(self.database, [submission], self.now, OPTIONS)
        if isinstance(outcome, Exception):
            raise outcome

    def send(self, *reports, wait=0.0):
        """Store the reports, then let the worker run for `wait` seconds."""
        for number, report in enumerate(reports):
            if number:
                self.wait(0)
            self.store(report)
        self.wait(wait)

    def wait(self, seconds):
        end = self.now + seconds
        for _ in range(10_000):
            with self.database.reading() as connection:
                due_at = due.due_time(connection, self.id)
            if due_at is None or due_at > end:
                self.now = end
                return
            self.now = max(self.now, due_at)
            self.fuser.step(self.id)
        raise AssertionError("the worker never comes to rest")

    def picture(self, at=None):
        return json.loads(picture_as("json", self.name, "cartesian", self.keeper.catch_up(), at))

    def results(self):
        with self.database.reading() as connection:
            found = published.all_between(connection, self.id, -(2**53), 2**53)
            return {result.window: json.loads(result.json) for result in found}

    def result(self, window):
        with self.database.reading() as connection:
            (found,) = published.all_between(connection, self.id, window, window)
        return json.loads(found.json)

    def latest(self):
        with self.database.reading() as connection:
            scene = catalog.get_scene(connection, self.id)
            return json.loads(published.latest(connection, scene, self.now).json)

    def health(self):
        with self.database.reading() as connection:
            settings = catalog.get_scene(connection, self.id).settings
            rhythms = catalog.rhythms_of(catalog.get_nodes(connection, self.id))
        clock = scene_clock(rhythms, settings, self.now)
        return {n: health_of(n, r, clock, settings, self.now).status for n, r in rhythms.items()}
