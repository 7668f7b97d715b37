import dataclasses
import itertools
import math

import numpy as np
import pytest

from tests.support.allocation import random_processes
from tolgen.solvers.allocation.feasibility import conflicting, least_cap, nearest_design
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.problem import Problem, Stacking
from tolgen.solvers.allocation.selection import select


def cost_of(line, t):
    kind, a, b, k = line[:4]
    return a + b * (math.exp(-k * t) if kind else t**-k)


def plan(seed, operations=5, rows=3):
    """Operations with three processes each. Some seeds add a made tolerance, and some a drift away from a limit."""
    lines, linear, squares, limits = random_processes(seed, operations, rows)
    alternatives, links = list(lines), ()
    if seed % 2:
        links = (Stacking(operations, (0, 1), rss=seed % 4 == 1),)
        alternatives.append([[0, 0, 0, 1, 0, 1.5 * lines[:2, 1, 5].max() if seed % 3 else 1e4]])
        linear, squares = (np.column_stack([each, each[:, 0] / 2]) for each in (linear, squares))
    if seed % 5 == 0:
        linear[:, 2] -= 0.6 * np.sqrt(squares[:, 2])
    chosen = np.arange(len(alternatives)) < operations
    return lines, Menu.of(alternatives, chosen), Problem(linear, squares, limits * 0.8, links)


def every_design(lines, menu, problem, values):
    """The single costs of each combination of values that meets the rows, worked out without tolgen."""
    single = [
        [min([cost_of(line, t) for line in own if line[4] <= t <= line[5]], default=math.inf) for t in values[i]]
        for i, own in enumerate(lines)
    ]
    t, single = np.array(list(itertools.product(*values.values()))), np.array(list(itertools.product(*single)))
    met = np.isfinite(single).all(axis=1)
    for link in problem.links:
        t = np.column_stack([t, np.hypot(t[:, 0], t[:, 1]) if link.rss else t[:, 0] + t[:, 1]])
        met &= t[:, -1] <= menu.lines[-1, 0, 5]
    return single[met & (t @ problem.linear.T + np.sqrt(t**2 @ problem.squares.T) <= problem.limits).all(axis=1)]


@pytest.mark.parametrize("seed", range(30))
def test_processes_agree_with_brute_force(seed):
    lines, menu, problem = plan(seed)
    made = [0] * len(problem.links)
    answers = [
        problem.solve(menu.table(np.array([*each, *made]))) for each in itertools.product(range(3), repeat=len(lines))
    ]
    least = min(answer.cost for answer in answers if answer.status == 0)
    found = select(menu, problem)
    assert found.complete and not problem.broken(found.answer.t).any()
    assert found.answer.cost == pytest.approx(least, rel=1e-8)
    assert least * (1 - 1e-7) <= found.bound <= least


@pytest.mark.parametrize("seed", range(30))
def test_values_processes_and_balance_together_agree_with_brute_force(seed):
    lines, menu, problem = plan(seed, operations=6)
    values = {i: list(np.geomspace(own[:, 4].min() * 0.9, own[:, 5].max() * 0.9, 7)) for i, own in enumerate(lines)}
    designs, menu = every_design(lines, menu, problem, values), menu.at_values(values)
    assert select(menu, problem).answer.cost == pytest.approx(designs.sum(axis=1).min(), rel=1e-8)

    cap, _ = least_cap(menu, problem, 1e3)
    assert cap == pytest.approx(designs.max(axis=1).min(), rel=1e-9)
    balanced = designs[designs.max(axis=1) <= cap * (1 + 1e-8)].sum(axis=1).min()
    assert select(menu.capped(cap * (1 + 1e-8)), problem).answer.cost == pytest.approx(balanced, rel=1e-8)


def test_twenty_operations_are_solved_exactly_even_when_all_are_alike():
    lines = np.repeat(random_processes(3, 1, 1)[0], 20, axis=0)
    problem = Problem(np.ones((1, 20)), np.zeros((1, 20)), np.array([20 * lines[0, 0, 4] * 0.93]))
    menu = Menu.of(lines, np.ones(20, bool))
    counts = itertools.combinations_with_replacement(range(3), 20)
    least = min(problem.solve(menu.table(np.array(each))).cost for each in counts)
    found = select(menu, problem)
    assert found.complete and found.answer.cost == pytest.approx(least, rel=1e-8)


def test_a_search_cut_short_says_so_and_keeps_a_true_bound():
    lines, linear, squares, limits = random_processes(1, 30, 6)
    values = {i: np.geomspace(own[:, 4].min(), own[:, 5].max(), 6) for i, own in enumerate(lines)}
    menu, problem = Menu.of(lines, np.ones(30, bool)).at_values(values), Problem(linear, squares, limits)
    brief, longer = select(menu, problem, effort=1), select(menu, problem, effort=2e8)
    assert not brief.complete and not problem.broken(brief.answer.t).any()
    assert brief.bound < longer.answer.cost <= brief.answer.cost


def test_values_that_add_up_to_the_limit_on_paper_meet_it():
    menu = Menu.of([[[0, 0, 1, 1, 0, 1]], [[0, 0, 2, 1, 0, 1]]], np.ones(2, bool)).at_values(
        {0: [0.1, 0.2], 1: [0.1, 0.2]}
    )
    problem = Problem(np.ones((1, 2)), np.zeros((1, 2)), np.array([0.3]))
    assert list(select(menu, problem).answer.t) == [0.1, 0.2]
    assert select(menu, dataclasses.replace(problem, limits=np.array([0.19]))) is None


def test_rows_that_pull_opposite_ways_are_found():
    menu = Menu.of([[[0, 0, 1, 1, 0, 1]]] * 2, np.ones(2, bool))
    problem = Problem(np.array([[0, 1.0], [1, 0], [-1, 0]]), np.zeros((3, 2)), np.array([0.5, 0.2, -0.3]))
    assert conflicting(menu, problem, np.arange(3)) == [1, 2]
    assert nearest_design(menu, problem)[0] == pytest.approx(0.25, rel=1e-6)
