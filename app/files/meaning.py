"""What a file's numbers are: as the request says, as the file says, or by default and with a
warning."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InvalidRequestError
from ..schemas.files import FileChannel
from ..schemas.units import Units
from ..schemas.values import FOR_LOSSES, Values
from . import names
from .contents import FileArray, bad_option, listed, quoted

_GAIN_UNIT = ("problem", "units", "gain")
_CHOICES = 'Set `values` to "gain", "gain_db", "loss", "loss_db" or "amplitude"'


def kind_of_gains(label: str, numbers: NDArray[Any], units: Units) -> tuple[Values, str | None]:
    """With a warning, for a request that has no `values`."""
    decibels, is_loss, in_db = names.decibel_unit(label), names.says_loss(label), units.gain == "dB"
    has_negatives, name = (numbers < 0).any(), quoted(label)
    if is_loss and not (decibels or in_db):
        if not (has_negatives or (numbers > 1).any()):
            return "gain", f"{name} is a loss, but under 1, so it was read as a gain. {_CHOICES}."
        if names.says_linear(label):
            return (
                "loss",
                f'{name} was inverted to give the gain. Set `values` to "loss" to confirm.',
            )
    if (decibels or is_loss) and not in_db:
        raise InvalidRequestError.at(
            _GAIN_UNIT,
            f'{name} is a loss or a gain in dB. Set units.gain to "dB", or set the channel\'s '
            f'`values` to "{"loss_db" if is_loss else "gain_db"}".',
        )
    if in_db and not decibels and names.says_linear(label):
        raise InvalidRequestError.at(
            _GAIN_UNIT, f'{name} is linear. Set this to "linear", or set the channel\'s `values`.'
        )
    if is_loss and has_negatives and (numbers > 0).any():
        raise bad_option("values", f"{name} is a loss with both signs. {_CHOICES}.")
    if is_loss and has_negatives:
        return "gain_db", f"{name} is negative, so its sign was taken as a gain's. {_CHOICES}."
    if is_loss:
        return "loss_db", (
            f'{name} is a loss, so its sign was changed. Set `values` to "loss_db" to confirm.'
        )
    kind: Values = "gain_db" if in_db else "gain"
    if decibels in ("dbm", "dbw"):
        return kind, f"{name} is a power, but was read as a gain in dB. {_CHOICES}."
    # Decibels below zero are no loss, and nothing here names them as anything else.
    is_bare_gain = in_db and has_negatives and (not label or names.is_plain_value(label))
    if is_bare_gain or names.says_gain(label):
        return kind, None
    return kind, (
        f"{f'The name {name}' if label else 'The file'} does not say what the numbers are, so they "
        f"were read as {'power gains in dB' if in_db else 'linear power gains'}. {_CHOICES}."
    )


def amplitude_warnings(found: FileArray, numbers: NDArray[Any]) -> Iterator[str]:
    """For a request that has no `values`. Real numbers are seldom a whole channel."""
    if np.iscomplexobj(numbers) and numbers.imag.any():
        return
    if names.decibel_unit(found.label) or names.says_loss(found.label):
        raise bad_option(
            "type",
            f"{quoted(found.label)} is a power in dB or a loss, but this model takes linear "
            'amplitudes. Use the type "orthogonal" with `values`, or add the phases. ' + FOR_LOSSES,
        )
    if np.iscomplexobj(numbers) or found.twin:
        return
    if_real = 'If the channel is real, set `values` to "amplitude".'
    if found.alike:
        yield (
            f"The numbers are real, and the file also holds {listed(found.alike, 3)}, of the same "
            f"shape. Set `imag_variable` to any imaginary part. {if_real}"
        )
    elif names.part_of(found.label) == "real":
        option = "imag_columns" if found.columns else "imag_variable"
        yield (
            f"{quoted(found.label)} is a real part, and came with no imaginary one. Add that, and "
            f"name it in `{option}`. {if_real}"
        )
    if (is_positive := not (numbers < 0).any()) or not (numbers > 0).any():
        yield (
            f"The numbers are real and never {'negative' if is_positive else 'positive'}, and were "
            'read as amplitudes. If they are, set `values` to "amplitude". For power gains or '
            "losses, set `values` to say which, with the type `orthogonal`, `path_loss` or "
            "`rayleigh`."
        )


def site_warnings(found: FileArray, kind: Values, axes: list[str]) -> Iterator[str]:
    """For `orthogonal`, whose rate on such a table is too high."""
    is_loss = kind.startswith("loss") or names.says_loss(found.label)
    heads = [str(name) for name in found.columns]
    has_tones = any(map(names.numbered_axes, heads)) or "subcarrier" in axes
    has_tones |= not {"frequency", "subcarrier"}.isdisjoint(found.stated_axes)
    if is_loss and "snapshot" in axes and found.values.ndim > 1 and not has_tones:
        yield f"`orthogonal` takes each loss for a channel of its own, with no fading. {FOR_LOSSES}"


def twin_warnings(found: FileArray, options: FileChannel) -> Iterator[str]:
    if found.twin:
        real, imag = (
            ("columns", "imag_columns") if options.columns else ("variable", "imag_variable")
        )
        yield (
            f"{quoted(found.twin)} looks like the other part of the same complex numbers, but was "
            f"not read. Set `{real}` to the real part and `{imag}` to the imaginary."
        )
