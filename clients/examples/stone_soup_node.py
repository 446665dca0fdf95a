"""A Stone Soup tracker as a node. Usage: python stone_soup_node.py [URL [SCENE]]"""

import sys
from datetime import UTC, datetime, timedelta

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import SimpleMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition import linear
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.updater.kalman import KalmanUpdater

from trackmean_client import Node
from trackmean_client.stone_soup import add_tracks

sensor = LinearGaussian(ndim_state=4, mapping=(0, 2), noise_covar=4 * np.eye(2))


def scans():
    """Two objects that move east, seen for 20 seconds."""
    rng, start = np.random.default_rng(0), datetime(2026, 1, 1, tzinfo=UTC)
    for second in range(20):
        time = start + timedelta(seconds=second)
        places = rng.normal([[10 * second, 0], [10 * second, 500]], 2)
        yield time, {Detection(place, time, measurement_model=sensor) for place in places}


motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(0.5)] * 2)
updater = KalmanUpdater(sensor)
hypothesiser = DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), 5)
prior = GaussianState([0, 0, 0, 0], np.diag([0.0, 100, 0, 100]))
tracker = MultiTargetTracker(
    initiator=SimpleMeasurementInitiator(prior_state=prior, measurement_model=sensor),
    deleter=UpdateTimeStepsDeleter(3),
    detector=scans(),
    data_associator=GNNWith2DAssignment(hypothesiser),
    updater=updater,
)

url = sys.argv[1] if len(sys.argv) > 1 else "http://localhost:8000"
with Node(url, "stone-soup", scene=sys.argv[2] if len(sys.argv) > 2 else "default") as node:
    for time, tracks in tracker:
        add_tracks(node, time, tracks)
