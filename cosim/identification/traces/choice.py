"""One zone: every candidate fitted, one chosen on the fitting days, and all scored on the validation days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cosim.errors import InputError
from cosim.identification import arx
from cosim.identification.traces import cautions, greybox
from cosim.identification.traces.blackbox import fit_arx
from cosim.identification.traces.greybox import Optimum, Shape
from cosim.identification.traces.record import LONGEST_MEMORY, Ahead, Fit, Mask, Predict, Record, later
from cosim.identification.traces.stored import Candidate, Score, TraceZone
from cosim.identification.validation import FIT_HOURS, fit_percent
from cosim.inputs.clock import Array

SHAPES = {
    "rc1": Shape(1),
    "rc1-sun": Shape(1, sun=True),
    "rc2": Shape(2),
    "rc2-sun": Shape(2, sun=True),
    "rc2-full": Shape(2, sun=True, full=True),
    "rc3": Shape(2, sun=True, lag=True),
    "rc3-full": Shape(2, sun=True, full=True, lag=True),
}
ORDERS = {f"arx{order}": order for order in range(1, LONGEST_MEMORY + 1)}
_FOLDS = 4
# A candidate later in the lists above must predict this much better to be chosen.
_MARGIN = 0.05
_FEWEST_ROWS = 12


@dataclass(frozen=True)
class Split:
    """Rows before `fit_end` are fitted on, and rows from `first_unseen` validate."""

    fit_end: int
    first_unseen: int


def candidate_names(model: str, disturbances: Sequence[str]) -> list[str]:
    sunny = any(name.startswith("sun") for name in disturbances)
    names = [name for name in (*SHAPES, *ORDERS) if sunny or not name.endswith("-sun")]
    wanted = [name for name in names if model in ("auto", name, "rc" if name in SHAPES else "arx")]
    if not wanted:
        raise InputError(f"--model is {model!r}. For this trace it can be auto, rc, arx, {', '.join(names)}.")
    return wanted


def identify_zone(name: str, record: Record, split: Split, wanted: Sequence[str]) -> tuple[TraceZone, Array]:
    """The zone's models, and the chosen one's predictions 6 h ahead."""
    seen = record.before(split.fit_end)
    usable = np.flatnonzero(seen.predictable(1))
    held_back, unseen = _targets(seen, 0), _targets(record, split.first_unseen)
    if len(usable) < _FEWEST_ROWS or not (held_back and unseen):
        raise InputError(
            f"Zone {name}: the trace has too few stretches of some hours without a gap, on the "
            f"{'fitting' if unseen else 'validation'} days. Record for longer, allow longer holes with --max-gap, "
            "or choose other zones with --zone."
        )
    if not seen.heated:  # Without heat, no resistance or capacity has a size.
        wanted = [each for each in wanted if each in ORDERS] or list(ORDERS)
    edges = [*(part[0] for part in np.array_split(usable, _FOLDS)), None]
    fits = _fits(seen, [slice(*pair) for pair in pairwise(edges)], wanted)
    if not fits:
        raise InputError(
            f"Zone {name}: has too few rows for {', '.join(wanted)}. Record for longer, or try --model rc."
        )
    candidates = {}
    for each, (fit, crossed) in fits.items():
        own, inputs = fit.model.weights(record.disturbances, record.step_seconds)
        candidates[each] = Candidate(
            model=fit.model,
            response=fit.response,
            held_back_rmse_k=float(np.mean([score.rmse_k for score in _scores(crossed, seen, held_back).values()])),
            refusal=arx.refusal(own, inputs[0] if seen.heated else np.ones(1), 0.0),
            validation=_scores(fit.predict(record, _leads(record).values()), record, unseen),
        )
    chosen = _choose(candidates)
    warnings = (*cautions.of_data(seen), *cautions.of_fit(candidates[chosen], candidates, seen.heated))
    lead = record.steps(6)
    predicted = np.where(unseen.get(6, False), fits[chosen][0].predict(record, [lead])[lead], np.nan)
    physical = {each: candidate for each, candidate in candidates.items() if each in SHAPES}
    network = _choose(physical) if physical else None
    zone = TraceZone(
        name=name, heated=seen.heated, chosen=chosen, network=network, candidates=candidates, warnings=warnings
    )
    return zone, predicted


def networks(record: Record, wanted: Sequence[str]) -> dict[str, Optimum]:
    """Each shape starts from the simpler ones' optimum, so those are fitted whether they are wanted or not."""
    found: dict[str, Optimum] = {}
    last = max((list(SHAPES).index(name) for name in wanted if name in SHAPES), default=-1)
    for name in candidate_names("rc", record.disturbances):
        if list(SHAPES).index(name) > last:
            break
        starts = [list(found.values())[-1].values] if found else greybox.first_guesses(record)
        if name == "rc2":
            starts = greybox.second_guesses(found["rc1"].values, record)
        elif name == "rc2-sun":  # Without the sun, a sunny zone's optimum can be far off.
            starts += greybox.second_guesses(found["rc1-sun"].values, record)[1:]
        elif name == "rc3":  # Without the lag, the mass may have stood in for the heater.
            simpler = found.get("rc2-sun", found["rc2"]).values
            starts = [simpler, *greybox.second_guesses(found.get("rc1-sun", found["rc1"]).values, record)]
        found[name] = greybox.maximise(record, SHAPES[name], starts)
    return {name: optimum for name, optimum in found.items() if name in wanted}


def _fits(seen: Record, folds: Sequence[slice], wanted: Sequence[str]) -> dict[str, tuple[Fit, Ahead]]:
    """Each candidate on all the fitting days, and each fold of those as predicted by a fit on the others."""
    others, leads = [seen.without(fold) for fold in folds], _leads(seen).values()

    def crossed(predictors: Sequence[Predict]) -> Ahead:
        joined = {lead: np.full(len(seen.temperature), np.nan) for lead in leads}
        for fold, predict in zip(folds, predictors, strict=True):
            for lead, predicted in predict(seen, leads).items():
                joined[lead][fold] = predicted[fold]
        return joined

    fits = {
        name: (optimum.fit(), crossed([greybox.refit(optimum, rest, SHAPES[name]).predict for rest in others]))
        for name, optimum in networks(seen, wanted).items()
    }
    for name in (name for name in wanted if name in ORDERS):
        found = [fit for record in (seen, *others) if (fit := fit_arx(record, ORDERS[name]))]
        if len(found) > len(folds):
            fits[name] = found[0], crossed([fit.predict for fit in found[1:]])
    return fits


def _choose(candidates: Mapping[str, Candidate]) -> str:
    safe = {name: each for name, each in candidates.items() if not each.refusal} or candidates
    least = min(each.held_back_rmse_k for each in safe.values())
    return next(name for name, each in safe.items() if each.held_back_rmse_k <= (1 + _MARGIN) * least)


def _leads(record: Record) -> dict[int, int]:
    """The lead times that are whole steps, in steps by hours."""
    return {hours: record.steps(hours) for hours in FIT_HOURS if hours * 3600 % record.step_seconds == 0}


def _targets(record: Record, first: int) -> dict[int, Mask]:
    """By lead in hours, the rows from `first` on that can be predicted."""
    rows = {hours: record.predictable(lead) for hours, lead in _leads(record).items()}
    for mask in rows.values():
        mask[:first] = False
    return {hours: mask for hours, mask in rows.items() if mask.sum() > 1}


def _scores(ahead: Ahead, record: Record, targets: Mapping[int, Mask]) -> dict[str, Score]:
    scores = {}
    for hours, rows in targets.items():
        measured, lead = record.temperature[rows], record.steps(hours)
        both = np.array([ahead[lead][rows], later(record.temperature, lead)[rows]])
        rmse = np.sqrt(np.mean((both - measured) ** 2, axis=1))
        fits = fit_percent(measured, both).tolist() if measured.std() > 1e-6 else [None, None]
        scores[f"{hours}h"] = Score(
            rmse_k=rmse[0], fit=fits[0], persistence_rmse_k=rmse[1], persistence_fit=fits[1], predictions=len(measured)
        )
    return scores
