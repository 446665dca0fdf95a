"""From a `method` setting to the code that carries it out."""

from trackmean.fusion.greedy import GreedySearch
from trackmean.fusion.problem import Problem, Solution
from trackmean.settings import Settings


def solve(problem: Problem, settings: Settings) -> Solution:
    return GreedySearch(problem).run()
