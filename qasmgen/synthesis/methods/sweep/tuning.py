"""Lowering a plan's error at no cost in gates: by its tour, its spacing and its corrections."""

import math
from dataclasses import replace

import numpy as np

from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.methods.sweep.trials import Trials
from qasmgen.synthesis.routing.tours import varied

_PROBE = 1e-4
_DAMPINGS = (1e-3, 1e-2, 0.1, 1.0, 10.0)
_NEAR, _WORTH = 1.5, 0.08  # a miss by less than this factor is tried again if it saves this share of the steps
_SLACK = 0.03  # the search for the steps ends this near to a count that fails


def best_standard(plan: Plan, trials: Trials) -> Plan:
    """The best of the standard tours, and then of the standard spacings."""
    catalogue = trials.catalogue
    if not plan.commuting and len(catalogue.tours) > 1:
        until = trials.used + 0.2
        scores = {
            tour: trials.score(replace(plan, tour=tour))
            for i, tour in enumerate(catalogue.tours)
            if i < 4 or trials.used < until
        }
        plan = replace(plan, tour=min(scores, key=scores.__getitem__))
    if len(catalogue.spacings) > 1:
        plan = min((replace(plan, spacing=spacing) for spacing in catalogue.spacings), key=trials.error)
    return plan


def climbed(plan: Plan, trials: Trials, share: float) -> Plan:
    """Go from tour to similar tour while that helps, for this share of the allowance."""
    if plan.commuting or len(plan.tour) < 2:
        return plan
    until = min(1.0, trials.used + share)
    random, score, seen = np.random.default_rng(plan.steps), trials.score(plan), {plan.tour}
    for _ in range(20 * len(plan.tour)):
        if trials.used >= until:
            break
        if (tour := varied(plan.tour, random)) not in seen:
            seen.add(tour)
            if (trial := trials.score(replace(plan, tour=tour))) < score:
                plan, score = replace(plan, tour=tour), trial
    return plan


def shortened(plan: Plan, trials: Trials, first_try: int, most: int) -> Plan:
    """Bisect on the steps, tuning at each count. The result met the target, or is the plan that was given."""
    best, latest, steps = plan, plan, first_try
    failed, passed = 0, min(plan.steps, most + 1)
    near_miss = None
    while passed - failed > max(1, _SLACK * passed) and trials.used < 1:
        latest, error = tuned(replace(latest, steps=min(max(steps, failed + 1), passed - 1)), trials)
        steps = round(latest.steps * (error / trials.target) ** (1 / plan.order))
        if error <= trials.target:
            best, passed = latest, latest.steps
            steps = steps if failed else min(steps, round(0.9 * passed))
            continue
        failed, steps = latest.steps, min(steps, (latest.steps + passed + 1) // 2)
        near_miss = latest if error < _NEAR * trials.target else None
        if error > 10 * trials.target:
            latest = best
            continue
        as_they_are = trials.used >= 1 or best is plan  # the corrections may well serve a few more steps
        if as_they_are and (found := trials.fewest(replace(latest, steps=steps), passed - 1, _SLACK)):
            best, passed = found, found.steps
    if near_miss and near_miss.steps < (1 - _WORTH) * best.steps:
        return _rescued(near_miss, trials) or best
    return best


def _rescued(plan: Plan, trials: Trials) -> Plan | None:
    """Tune a near miss finely. The best tour before tuning need not be the best after it, so try others too."""
    if not trials.catalogue.formula.correction_sizes(replace(plan, fine=True))["stages"]:
        return None
    cost = trials.catalogue.cost
    others = [replace(plan, tour=tour, corrections={}) for tour in trials.catalogue.tours if tour != plan.tour]
    others = sorted((other for other in others if cost(other) <= cost(plan)), key=trials.error)
    trials.renew()
    for candidate in [plan, *others[:2]]:
        if trials.used < 1:
            candidate, error = tuned(replace(candidate, fine=True), trials)
            # Fine corrections do not shrink with the step, so more steps could not mend a miss of the finished circuit.
            if error <= trials.target and (trials.finished(candidate).error or 0.0) <= trials.target:
                return candidate
    return None


def tuned(plan: Plan, trials: Trials) -> tuple[Plan, float]:
    """Fit the corrections until the target is met or out of reach."""
    error = math.inf
    for _ in range(6):
        before, (plan, error) = error, _gauss_newton(plan, trials)
        if error <= trials.target or trials.used >= 1 or error * (error / before) ** 4 > trials.target:
            break
    return plan, error


def _gauss_newton(plan: Plan, trials: Trials) -> tuple[Plan, float]:
    """The plan after the damped steps that one Jacobian is good for, and its error."""
    sizes = trials.catalogue.formula.correction_sizes(plan)
    splits = np.cumsum(list(sizes.values()))[:-1]

    def with_corrections(values: np.ndarray) -> Plan:
        return replace(plan, corrections=dict(zip(sizes, np.split(values, splits), strict=True)))

    def residuals(points: np.ndarray) -> np.ndarray:
        return trials.residuals(list(map(with_corrections, points))).view(float)

    corrections = np.concatenate([np.resize(plan.corrections.get(name, 0.0), size) for name, size in sizes.items()])
    current, *probes = residuals(corrections + _PROBE * np.eye(len(corrections) + 1, len(corrections), -1))
    jacobian = (np.array(probes) - current).T / _PROBE
    level, gains = 0, 0
    while level < len(_DAMPINGS) and gains < 8 and current @ current > 1e-22:
        normal = jacobian.T @ jacobian
        damping = _DAMPINGS[level] * (current @ current) + 1e-14 * normal.trace()
        move = -np.linalg.solve(normal + damping * np.eye(len(corrections)), jacobian.T @ current)
        if not 0 < move @ move < 1e6:
            break
        (trial,) = residuals((corrections + move)[None])
        jacobian += np.outer(trial - current - jacobian @ move, move / (move @ move))  # Broyden's update
        ratio = np.linalg.norm(trial) / np.linalg.norm(current)
        if ratio < 1:
            corrections, current, gains = corrections + move, trial, gains + 1
        level += 0 if ratio < 0.98 else 1 if ratio >= 1 else 2
    return with_corrections(corrections), float(np.linalg.norm(current))
