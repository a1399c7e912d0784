"""Which model says for how long track is closed, why, and what the user should know of the other one."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Protocol, Self

from georail.fragility.field import FieldForm, FieldModel, read_field_model
from georail.messages import InputError, Messages, listed
from georail.options import (
    ClosureOptions,
    CurveOptions,
    RetrofitOptions,
    ShakingOptions,
)
from georail.provenance import FileRecord, file_record
from georail.risk.exposure import Assets
from georail.risk.summaries import MODEL_NAMES

_MOST_RATIO = 3.0
_NEGLIGIBLE_LOSS_PCT = 0.01


class Earthquakes(Protocol):
    """One or many, as in `ShakingSource`."""

    @property
    def intensities(self) -> Collection[str]: ...
    def describe(self) -> str: ...
    def settings(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class ClosureChoice:
    name: str  # "field" or "structures".
    reason: str  # It follows "because".
    field_model: FieldModel
    form: FieldForm | None  # None if the source of shaking suits none.
    magnitude: float | None
    files: list[FileRecord]
    messages: Messages

    @classmethod
    def of(
        cls,
        options: ClosureOptions,
        assets: Assets,
        source: Earthquakes,
        *,
        has_catalog: bool,
        has_retrofit: bool,
        any_magnitude: float | None = None,
        against_field: str = "",
    ) -> Self:
        """Of many earthquakes, give the magnitude of any, and the reason if the field model cannot take them."""
        messages, magnitude = Messages(), source.settings().get("magnitude", any_magnitude)
        model = read_field_model(options.field_model, messages)
        form = None if against_field else model.form_for(source.intensities, magnitude)
        for_structures = {
            f"{RetrofitOptions.retrofit} needs them": has_retrofit,
            f"{CurveOptions.catalog} chooses curves": has_catalog,
            "only they use the inputs for ground failure": assets.can_ground_fail,
            "the column model chooses curves": assets.given["model"].notna().any(),
            "the layer describes all of the track": (assets.given["assumed"].fillna("") == "").all(),
            against_field or "the shaking suits no form of the field model": form is None,
        }
        reasons = [reason for reason, holds in for_structures.items() if holds]
        if options.closures != "auto":
            name, reason = options.closures, f"{ClosureOptions.closures} says so"
        elif reasons:
            name, reason = "structures", reasons[0]
        else:
            name, reason = (
                "field",
                f"no curves were chosen and the layer does not describe all of the track: {_lacking(assets)}",
            )
        if name == "field" and against_field:
            raise InputError(
                f"The field model cannot be used, because {against_field}. Leave out {ClosureOptions.closures}."
            )
        if name == "field" and form is None:
            needed = " or ".join(dict.fromkeys(one.intensity for one in model.forms))
            if all(one.magnitude_slope is not None for one in model.forms):
                needed += f", with {ShakingOptions.magnitude}"
            raise InputError(
                f"The field model needs {needed}, but the {source.describe()} gives {listed(source.intensities)}. Give "
                f"such shaking, or {ClosureOptions.closures.set_to('structures')}."
            )
        if name == "field" and form and form.magnitude_slope is None and magnitude is None:
            messages.warn(
                "The earthquake has no magnitude, which makes the field model less certain: at equal shaking, a "
                f"great earthquake closes track several times longer than a small one. Give {ShakingOptions.magnitude}."
            )
        if name == "field" and assets.can_ground_fail:
            messages.warn(
                "The inputs for ground failure do not change the closures, component loss or service loss of the field "
                "model, which includes ground failure only as an average of past earthquakes. They change the "
                "probabilities of damage, the damage ratio, the repair time and the other model's service loss. "
                f"{ClosureOptions.closures.set_to('structures')} uses them throughout."
            )
        files = [file_record("field_model", options.field_model)] if options.field_model else []
        messages.note(f"Closures are those of {MODEL_NAMES[name]}, because {reason}.")
        return cls(name, reason, model, form, magnitude, files, messages)

    @property
    def is_field(self) -> bool:
        return self.name == "field"

    @property
    def other(self) -> str:
        return "structures" if self.is_field else "field"

    def note_unused(self, given: dict[object, bool]) -> None:
        """`given` has the options that only the structures' curves use, and whether the user gave each."""
        if self.is_field and (unused := [option for option, is_given in given.items() if is_given]):
            self.messages.note(
                f"The field model does not use {listed(unused)}. That changes only the results of the structures' "
                f"curves; {ClosureOptions.closures.set_to('structures')} takes those."
            )
        if not self.is_field and self.files:
            self.messages.note(f"{ClosureOptions.field_model} changes only the other model's service loss.")

    def warn_of_difference(self, loss: float, other_loss: float, messages: Messages, unit: str = "%") -> None:
        lower, higher = sorted([loss, other_loss])
        if higher > max(_MOST_RATIO * lower, _NEGLIGIBLE_LOSS_PCT if unit == "%" else 0):
            messages.warn(
                f"The two models of closure differ more than threefold: the service loss is {loss:.3g} {unit} by "
                f"{MODEL_NAMES[self.name]}, and {other_loss:.3g} {unit} by {MODEL_NAMES[self.other]}. The field model "
                "agreed better with real closures, but knows nothing of your structures. Plan for both."
            )


def _lacking(assets: Assets) -> str:
    """One missing value changes the model, so the user must be able to find it."""
    assumed = assets.given["assumed"].fillna("")
    fields = dict.fromkeys(
        field for text in assumed.unique() for field in text.split(",") if field not in ("", "ground")
    )
    return f"{assets.given['length_m'][assumed != ''].sum() / 1000:,.2f} km lacks {' or '.join(fields) or 'ground'}"
