"""The choice of a filter's structure: the simplest that is expected to meet everything, and then the next."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from cavitas.devices.choice import Choice, about, in_words, is_firm, out_of_reach
from cavitas.devices.device import Device
from cavitas.devices.filter import candidates
from cavitas.errors import InputError
from cavitas.geometry.size import air_size
from cavitas.spec.units import show_frequency
from cavitas.synthesis.filters.shape import WIDEST

Family = Callable[[Device], Iterator[Choice]]

_MOST_OF_A_FAMILY, _MOST_LOOKED_AT = 3, 12
_LONG, _MUCH_SHORTER = 7, 0.7  # an order from which zeros are looked at, and a ratio of lengths


def is_open(spec: Device) -> bool:
    """Tell whether the spec leaves the structure to the design."""
    stated = spec.order, spec.zeros, spec.equaliser_zeros, spec.topology, spec.decided_by
    return not any(stated) and spec.build.cavity == "plain"


def choices(spec: Device) -> Iterator[Choice]:
    """Yield the parts that are expected to meet a spec, simplest first. If there is none, refuse it with the best."""
    missed: list[Choice] = []
    (families, reason), refusal, found = _families(spec), None, False
    for family in families:
        kept = 0
        try:
            for choice in islice(family(spec), _MOST_LOOKED_AT):
                if not choice.misses:
                    yield replace(choice, reason=choice.reason or reason * (family is families[0] or not found))
                    found, kept = True, kept + 1
                else:
                    missed.append(choice)
                    reason = reason or f"{choice.words} would {in_words(choice.misses[0])}"
                    continue
                if kept == _MOST_OF_A_FAMILY:
                    break
        except InputError as error:
            refusal, reason = refusal or error, reason or "irises in line cannot meet the masks"
        if family is candidates.corrugated and family is families[0]:
            reason = "no corrugated filter was found that meets the spec"
    if not found:
        raise _out_of_reach(spec, missed) or refusal or _no_corrugated(spec, missed)


def shorter_with_zeros(choice: Choice, spec: Device) -> str | None:
    """Say so if zeros would make a long filter in line much shorter."""
    if choice.family != candidates.IN_LINE or choice.order < _LONG or not is_open(spec):
        return None
    for other in islice(candidates.with_chosen_zeros(spec), _MOST_OF_A_FAMILY):
        if not other.misses and _length(other) < _MUCH_SHORTER * _length(choice):
            zeros = ", ".join(f'"{show_frequency(float(f"{zero:.5g}"))}"' for zero in other.target.zeros_hz)
            return (
                f"zeros would make it much shorter: {other.words} are about {about(_length(other))} mm long, against "
                f"{about(_length(choice))}. Set max_length, or order = {other.order} and zeros = [{zeros}]"
            )
    return None


def _families(spec: Device) -> tuple[list[Family], str]:
    """List the families in the order in which to try them, with the reason if irises in line are not the first."""
    masks, structure, band = spec.require.rejection, spec.build.structure, spec.band
    below = next((mask for mask in masks if mask.band.high < band.low), None)
    if structure == "corrugated":
        spec.refuse_given(
            ("zeros", "equaliser_zeros", "topology", "unloaded_q"), "a corrugated filter has no cavities. Remove it."
        )
        if spec.build.cavity != "plain":
            raise spec.refuse("build.cavity", "a corrugated filter has no cavities. Remove this key.")
        if below:
            message = f"a corrugated filter is a low-pass, and cannot stop {below.written}. Remove this key."
            raise spec.refuse("build.structure", message)
        if not (masks or spec.order):
            raise spec.refuse("order", "missing, and no rejection mask decides it. Add a number of slots, or a mask.")
        return [candidates.corrugated], "the spec asks for one"
    if spec.zeros or spec.equaliser_zeros:
        return [candidates.with_given_zeros], ""
    if spec.topology not in (None, "inline", ()):
        raise spec.refuse("topology", "a filter without zeros is built in line. Remove this key, or add zeros.")
    if not (is_open(spec) and masks):
        return [candidates.in_line], ""
    low_pass: list[Family] = [] if below or structure or spec.unloaded_q else [candidates.corrugated]
    if low_pass and band.width > WIDEST * band.centre:
        return low_pass, "the passband is too wide for cavities"
    if low_pass and spec.waveguide and min(mask.band.low for mask in masks) >= spec.waveguide.second_cutoff:
        return [*low_pass, candidates.in_line], "every mask lies above the second mode, where cavities pass again"
    return [candidates.in_line, *low_pass, candidates.with_chosen_zeros], ""


def _out_of_reach(spec: Device, missed: Sequence[Choice]) -> InputError | None:
    """Refuse the one limit that the best part misses, of those that meet the masks and the return loss."""
    selective = [one for one in missed if not any(map(is_firm, one.misses))]
    with suppress(ValueError):
        best = min(selective, key=lambda one: max(check.achieved / check.required for check in one.misses))
        check = max(best.misses, key=lambda check: check.achieved / check.required)
        free = " Leave order and zeros out, to let design choose." * bool(spec.require.rejection and not is_open(spec))
        return out_of_reach(spec, check, best, free)
    return None


def _no_corrugated(spec: Device, missed: Sequence[Choice]) -> InputError:
    best = max(missed, key=lambda one: min(check.margin for check in one.misses), default=None)
    nearest = f": at best it would {in_words(min(best.misses, key=lambda check: check.margin))}" if best else ""
    remedy = "Raise order or leave it out" if spec.order else "Ease the masks, or move them further from the passband"
    cutter = ", or lower corner_radius" * bool(spec.build.corner_radius)
    message = f"no corrugated filter was found that meets this{nearest}. {remedy}{cutter}."
    return spec.refuse("order" if spec.order else "require.rejection", message)


def _length(choice: Choice) -> float:
    return air_size(choice.expected_part)[0]
