"""Objects that are harder to tell apart than the paper's: drones and convoys."""

import numpy as np

from trackmean.simulation.truth import AREA, SPEEDS, Floats, Trajectory, draw_trajectories

_HOVERING_SHARE, _TURNING_SHARE = 0.2, 0.45
_HARDEST_TURN = np.radians(30.0)
_ACCELERATION = 4.0
_LEG_SCANS = (4, 14)
_CONVOY_SIZE, _CONVOY_SPACING = 4, 45.0


def draw_drones(rng: np.random.Generator, objects: int, scans: int) -> list[Trajectory]:
    """Each flies short legs: straight, in a hard turn, or hovering."""
    return [_draw_drone(rng, scans) for _ in range(objects)]


def _draw_drone(rng: np.random.Generator, scans: int) -> Trajectory:
    birth = max(0, int(scans * rng.uniform(-0.2, 0.4)))
    death = max(birth, min(scans - 1, int(scans * rng.uniform(0.6, 1.2))))
    place, centre = complex(*rng.uniform(0.2 * AREA, 0.8 * AREA)), complex(*AREA / 2)
    heading, speed = rng.uniform(0, 2 * np.pi), rng.uniform(*SPEEDS)
    states: list[list[float]] = []
    while len(states) <= death - birth:
        leg = rng.random()
        wanted = 0.0 if leg < _HOVERING_SHARE else rng.uniform(SPEEDS[0], 1.5 * SPEEDS[1])
        turn = rng.uniform(-_HARDEST_TURN, _HARDEST_TURN) * (leg > 1 - _TURNING_SHARE)
        for _ in range(rng.integers(*_LEG_SCANS)):
            off = place - centre
            if abs(off.real) > 0.36 * AREA[0] or abs(off.imag) > 0.3 * AREA[1]:
                homeward = float(np.angle(-off * np.exp(-1j * heading)))
                heading += np.clip(homeward, -_HARDEST_TURN, _HARDEST_TURN)
            else:
                heading += turn
            speed += np.clip(wanted - speed, -_ACCELERATION, _ACCELERATION)
            velocity = speed * np.exp(1j * heading)
            place += velocity
            states.append([place.real, place.imag, velocity.real, velocity.imag])
    return Trajectory(birth, np.array(states[: death - birth + 1]))


def draw_convoys(rng: np.random.Generator, objects: int, scans: int) -> list[Trajectory]:
    """Groups that keep a line, abreast or astern."""
    members = []
    for leader in draw_trajectories(rng, -(-objects // _CONVOY_SIZE), scans):
        ahead: Floats = leader.states[0, 2:] / np.linalg.norm(leader.states[0, 2:])
        along = ahead if rng.random() < 0.5 else ahead[::-1] * [1, -1]
        for rank in np.arange(_CONVOY_SIZE) - (_CONVOY_SIZE - 1) / 2:
            shift = np.append(rank * _CONVOY_SPACING * along, [0, 0])
            members.append(Trajectory(leader.birth, leader.states + shift))
    return members[:objects]
