"""The parts that may serve a filter's spec, in three families, each from its simplest part on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from cavitas.devices.choice import Choice, with_expected_loss
from cavitas.devices.device import Device
from cavitas.devices.filter.cascade import windows_suffice
from cavitas.devices.filter.cavities import cavity_layout, described
from cavitas.devices.filter.corrugated import corrugated_layout, corrugated_target
from cavitas.devices.filter.sections import arrangements, least_order
from cavitas.errors import InputError
from cavitas.geometry.size import fitted_in, shortest_lead
from cavitas.network.matrix import CouplingMatrix
from cavitas.sparameters import SParameters
from cavitas.spec.model import MAX_ORDER
from cavitas.spec.requirements import ReturnLoss
from cavitas.spec.verdict import Check, judge
from cavitas.synthesis.corrugated.search import profiles
from cavitas.synthesis.filters.inline_target import inline_order, inline_target
from cavitas.synthesis.filters.masks import return_loss
from cavitas.synthesis.filters.shape import Expectation, Shape
from cavitas.synthesis.filters.topologies import cascade_order
from cavitas.synthesis.filters.zeros import lowpass_zeros, nearly_mirrored, passband_scale
from cavitas.synthesis.refusal import naming
from cavitas.synthesis.target import Target

IN_LINE, CORRUGATED, WITH_ZEROS = "in line", "corrugated", "with zeros"

_MORE_ORDERS = 3
_COMFORTABLE = 0.1  # of a limit on the passband: with less to spare, the band is widened
_LEAST_MARGIN = 1.0  # dB that a filter with zeros must leave on its masks, as its strays take some
_WIDEST_WITH_ZEROS = 0.1  # beyond that, a cavity with three or four windows is more hole than wall
_POINTS = 601
_MASKS_ALONE = dict.fromkeys(("insertion_loss", "flatness", "group_delay_variation"))


def in_line(spec: Device) -> Iterator[Choice]:
    """Yield irises in line, at the spec's order or from the least that meets the masks."""
    least = inline_order(spec)
    for order in _orders(spec, least):
        with suppress(*[InputError] * (order > least)):
            yield _of_cavities(spec, inline_target(spec.model_copy(update={"order": order})), IN_LINE)


def corrugated(spec: Device) -> Iterator[Choice]:
    """Yield corrugated low-pass filters."""
    frequency = np.unique([np.linspace(*one.band, _POINTS) for one in spec.requirements()])
    for profile in profiles(spec, (spec.build.max_length or np.inf) - 2 * shortest_lead(spec)):
        expected = judge(spec.requirements(), SParameters(frequency, profile.circuit(spec, frequency).s)).checks
        layout = corrugated_layout(spec, profile)
        words = f"a corrugated low-pass with {profile.slots} slot{'s' * (profile.slots > 1)}"
        target = corrugated_target(spec, profile)
        yield Choice(spec, target, fitted_in(spec, layout), profile.slots, words, CORRUGATED, expected)


def with_given_zeros(spec: Device) -> Iterator[Choice]:
    """Yield filters with the spec's own zeros, in its topology or else in triplets and quadruplets."""
    zeros = lowpass_zeros(spec)
    if spec.order and not spec.topology and spec.order < (least := least_order(zeros)):
        raise spec.refuse("order", f"too low for these zeros to be built. Raise it to {least}.")
    least, refusal, found = len(spec.lossless_target().resonators), None, False
    for order in _orders(spec, least):
        for form in _forms(spec.model_copy(update={"order": order}), zeros):
            try:
                choice = _of_cavities(form, form.lossless_target(), WITH_ZEROS)
            except InputError as error:
                refusal = refusal or error
                continue
            if not (crowded := choice.layout.collisions(choice.layout.starts)) or spec.topology:
                other = isinstance(spec.topology, str) and spec.topology not in ("quadruplets", "folded", form.topology)
                reason = f'that gives the same response as "{spec.topology}", and can be built' * other
                yield replace(choice, spec=spec, doubts=_doubts(spec, order), reason=reason)
                found = True
                # Only a ring without a diagonal has a like form that may do better.
                if not choice.layout.strays:
                    break
            refusal = refusal or (spec.refuse("order", f"has no room: {crowded[0]}. Raise it.") if crowded else None)
    if refusal and not found:
        raise refusal


def with_chosen_zeros(spec: Device) -> Iterator[Choice]:
    """Yield filters with as many zeros as help, those with the fewest cavities and zeros together first."""
    if spec.band.width > _WIDEST_WITH_ZEROS * spec.band.centre:
        return
    expectation = Expectation(spec)
    shapes = list(_selective(spec))
    shapes += [replace(shape, order=shape.order + 1) for shape in shapes[-3:] if shape.order < MAX_ORDER]
    for shape in sorted(shapes, key=lambda shape: (shape.order + len(shape.zeros_hz), len(shape.zeros_hz))):
        with suppress(InputError, StopIteration):
            yield next(_arranged(spec, expectation.improved(shape), expectation))


def _orders(spec: Device, least: int) -> range:
    return range(least, min(least + (0 if spec.order else _MORE_ORDERS), MAX_ORDER) + 1)


def _doubts(spec: Device, order: int) -> tuple[Check, ...]:
    """List the masks that the spec's zeros are not expected to meet in a real guide, wherever they move."""
    if not spec.require.rejection:
        return ()
    expectation = Expectation(spec.requiring(**_MASKS_ALONE))
    return tuple(one for one in expectation.verdict(expectation.improved(_shape(spec, order))).checks if not one.met)


def _shape(spec: Device, order: int) -> Shape:
    return Shape(order, spec.band, return_loss(spec), spec.zeros, tuple(lowpass_zeros(spec)[len(spec.zeros) :]))


def _forms(spec: Device, zeros: Sequence[complex]) -> Iterator[Device]:
    """Yield the spec with each topology that may be built for its zeros."""
    order = spec.order or 0
    if (
        len(zeros) == 2
        and order >= 4
        and not (isinstance(spec.topology, tuple) or spec.topology == "triplets")
        and (nearly_mirrored(zeros) or not spec.zeros)
    ):
        yield spec.model_copy(update={"topology": ((order // 2 - 1, order // 2 + 2),)})
    if spec.topology:
        yield spec
        return
    for crosses, in_turn in arrangements(order, zeros):
        listed = passband_scale(spec).frequency([zero.real for zero in in_turn if not zero.imag])
        yield spec.model_copy(update={"topology": crosses, "zeros": tuple(listed.tolist())})


def _of_cavities(spec: Device, target: CouplingMatrix, family: str) -> Choice:
    """Lay out a textbook target, or a wider one if that would lose too much or delay too unevenly."""
    passing = [one for one in spec.requirements() if not (one.in_stopband or isinstance(one, ReturnLoss))]
    expected = judge(passing, with_expected_loss(spec, target)).checks
    if all(check.margin > _COMFORTABLE * check.required for check in expected):
        return _choice(spec, target, family, expected)
    shape = (expectation := Expectation(spec)).improved(_shape(spec, len(target.resonators)))
    with suppress(InputError):  # as where a ring's zeros have moved apart
        checks = tuple(check for check in expectation.verdict(shape).checks if check.name != "rejection")
        return _choice(spec, shape.matrix(spec.topology, shape.zeros), family, checks, shape.zeros_hz)
    return _choice(spec, target, family, expected)


def _arranged(spec: Device, shape: Shape, expectation: Expectation) -> Iterator[Choice]:
    for crosses, in_turn in arrangements(shape.order, shape.zeros):
        with naming(spec):
            target = shape.matrix(crosses, in_turn)
        choice = _choice(spec, target, WITH_ZEROS, expectation.verdict(shape).checks, shape.zeros_hz)
        if not choice.layout.collisions(choice.layout.starts) and windows_suffice(
            spec, choice.target.matrix, choice.layout
        ):
            yield choice


def _choice(
    spec: Device, target: CouplingMatrix, family: str, expected: tuple[Check, ...], zeros: tuple[float, ...] = ()
) -> Choice:
    target, layout = cavity_layout(spec, target)
    return Choice(spec, Target(target, zeros), layout, len(target.resonators), described(target), family, expected)


def _selective(spec: Device) -> Iterator[Shape]:
    """Add one zero after another, each on the side that has the worst mask, and yield the least order for each set."""
    expectation, band = Expectation(spec.requiring(**_MASKS_ALONE)), spec.band
    shape = Shape(MAX_ORDER + 1, band, return_loss(spec))
    with suppress(InputError):
        shape = replace(shape, order=inline_order(spec))
    while True:
        shorter = replace(shape, order=shape.order - 1)
        worst = min(expectation.verdict(shorter).checks, key=lambda check: check.margin).band_hz
        edge, side = (worst.low, band.high) if worst.low > band.high else (worst.high, band.low)
        # Each further zero on a side starts three times as far into the mask.
        others = sum((zero > band.high) == (edge > band.high) for zero in shape.zeros_hz)
        shape = replace(shape, zeros_hz=(*shape.zeros_hz, edge + (edge - side) * 0.05 * 3**others))
        orders = range(min(shape.order, MAX_ORDER), cascade_order(shape.zeros) - 1, -1)
        fewest = None
        for found in map(partial(_at_order, expectation, shape), orders):
            if expectation.shortfall(found) > -_LEAST_MARGIN:
                shape = fewest or replace(found, order=found.order + 1)
                break
            shape = fewest = found
        if fewest:
            yield fewest
        if not orders or shape.order <= orders[-1]:
            return


def _at_order(expectation: Expectation, shape: Shape, order: int) -> Shape:
    return expectation.improved(replace(shape, order=order))
