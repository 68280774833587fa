"""The filter of each channel, chosen as if it stood alone, with the other channels' bands as its masks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cavitas.devices.choice import Choice, about
from cavitas.devices.device import Device
from cavitas.devices.filter.cavities import broad_layout
from cavitas.devices.filter.device import Filter
from cavitas.devices.multiplexer.channels import as_filter
from cavitas.errors import InputError
from cavitas.loop.task import Task
from cavitas.spec.fields import Band
from cavitas.spec.model import MAX_ORDER, Spec
from cavitas.spec.require import Mask
from cavitas.spec.units import show_frequency
from cavitas.synthesis.filters.inline_target import inline_order

# In dB. Where another channel passes, that one takes the power, so this one rejects more than it would alone.
_HELP, _MOST_HELP = 4.0, 9.0
_KEPT_CLEAR = 6.0  # dB in the middle of every other band, so that no channel is widened into one
_BREADTHS = (1, 1.1, 1.2, 1.3)  # of the cavities, in broad walls
_SPURIOUS, _CLEAR = (0.88, 1.05), 0.15  # a passband of n half-waves lies within these times n; and a distance from it
_OWN_KEYS = ("order", "zeros", "equaliser_zeros", "topology", "passband", "require.", "unloaded_q")


def channel_options(spec: Device, index: int) -> Iterator[tuple[Choice, Task]]:
    """Yield the filters that may serve one channel, simplest first. A refusal names the channel."""
    alone, breadth = _alone(spec, index, isolated=True), _breadth(spec, index)
    assert spec.waveguide
    broad = alone.model_copy(update={"waveguide": replace(spec.waveguide, a=breadth * spec.waveguide.a)})
    broad = broad.model_copy(update={"build": broad.build.model_copy(update={"iris_thickness": spec.iris_thickness()})})
    try:
        if not (alone.zeros or alone.equaliser_zeros):
            inline_order(broad)  # zeros are chosen only to cut the loss: a guard that needs them needs the engineer
        for choice, task in broad.tasks():
            if breadth > 1:
                layout = broad_layout(alone, task.target, breadth)
                words = f"{choice.words}, {100 * (breadth - 1):.0f} % broader than the guide"
                choice, task = replace(choice, layout=layout, words=words), replace(task, spec=alone, layout=layout)
            yield choice, task
    except InputError as error:
        raise _refusal(spec, index, error) from None


def _alone(spec: Device, index: int, *, isolated: bool) -> Filter:
    channel = list(spec.channels.values())[index]
    alone = as_filter(spec, channel)
    others = [one for one in spec.channels.values() if one is not channel]
    if not (alone.order or alone.require.rejection):
        message = "missing, and no isolation or rejection mask decides it. Add one of the three."
        raise spec.refuse(f"channel[{index + 1}].order", message)
    helped = _MOST_HELP if alone.order else _HELP
    masks = [
        mask.model_copy(
            update={"at_least": mask.at_least - helped * any(mask.band.meets(one.passband) for one in others)}
        )
        for mask in alone.require.rejection
        if isolated or all(mask.band is not one.passband for one in others)
    ]
    masks += [Mask.model_construct(band=Band(*[one.passband.centre] * 2), at_least=_KEPT_CLEAR) for one in others]
    build = spec.build.model_copy(
        update={"structure": "iris", "max_length": None, "flange": None, "tuning_screws": False}
    )
    q = channel.unloaded_q or (None if isinstance(spec.unloaded_q, tuple) else spec.unloaded_q)
    return Filter.like(alone, build=build, unloaded_q=q).requiring(rejection=tuple(masks), isolation=None)


def _breadth(spec: Spec, index: int) -> float:
    """Choose the least breadth at which a channel's spurious passbands are clear of the other channels."""
    guide, own = spec.waveguide, spec.passbands[index]
    assert guide
    channel, above = list(spec.channels.values())[index], spec.passbands[index + 1 :]
    zones = np.outer(np.arange(2, 7), _SPURIOUS)

    def clearances(breadth: float) -> np.ndarray:
        broad = replace(guide, a=breadth * guide.a)
        low, high = (broad.beta(np.reshape(above, (-1, 2))) / broad.beta(own.centre)).T[..., None]
        return np.maximum(zones[:, 0] - high, low - zones[:, 1])

    plain = not (channel.zeros or channel.equaliser_zeros) and spec.build.cavity == "plain"
    breadths = [one for one in _BREADTHS[: None if plain else 1] if one * own.high < guide.second_cutoff]
    best = max(breadths, key=lambda one: min(clearances(one).min(initial=_CLEAR), _CLEAR))
    if (room := clearances(best)).min(initial=0) < 0:
        other, zone = np.unravel_index(room.argmin(), room.shape)
        raise spec.refuse(
            f"channel[{index + 1}].passband",
            f"its cavities pass again, in their TE10{zone + 2} mode, within {above[other]}, the band of channel "
            f"{index + other + 2}{', whatever their width' * plain}. Choose a larger guide, or move the bands.",
        )
    return best


def _refusal(spec: Device, index: int, error: InputError) -> InputError:
    field, message = str(error).removeprefix(f"{spec.source}: ").split(": ", 1)
    if field in ("order", "require.rejection") and "cannot meet the masks" in message:
        try:
            _alone(spec, index, isolated=False).task()
        except InputError:
            pass
        else:
            return _too_little_isolation(spec, index)
    return spec.refuse(f"channel[{index + 1}].{field}" if field.startswith(_OWN_KEYS) else field, message)


def _too_little_isolation(spec: Device, index: int) -> InputError:
    own, channel = spec.passbands[index], list(spec.channels.values())[index]
    gap = min(own.gap_to(band) for band in spec.passbands if band != own)
    wanted = max(one.require_within(spec).isolation or 0 for one in spec.channels.values() if one is not channel)
    order = channel.order or spec.order
    which, remedy = (
        (f"order {order}", "Raise its order or leave it out")
        if order
        else (f"any order up to {MAX_ORDER}", "Part the bands, give it zeros")
    )
    return spec.refuse(
        "require.isolation",
        f"{about(wanted)} dB is out of reach for channel {index + 1} at {which}, as the next band lies only "
        f"{show_frequency(gap)} away. {remedy}, or ask for less.",
    )
