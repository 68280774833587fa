"""The thickness of irises and inner walls."""

from cavitas.spec.model import Spec

# As fractions of the broad wall.
_THINNEST, _USUAL, _THICKEST = 1 / 250, 1 / 11, 1 / 2


def iris_thickness(spec: Spec) -> float:
    guide, build = spec.waveguide, spec.build
    assert guide
    thickness = build.iris_thickness or max(float(f"{_USUAL * guide.a:.1g}"), build.min_feature)
    if thickness < build.min_feature:
        raise spec.refuse(
            "build.iris_thickness", f"{thickness:g} mm is under min_feature, {build.min_feature:g} mm. Thicken it."
        )
    low, high = _THINNEST * guide.a, _THICKEST * guide.a
    if not low <= thickness <= high:
        raise spec.refuse(
            "build.iris_thickness" if build.iris_thickness else "build.min_feature",
            f"an iris {thickness:g} mm thick is out of range for {guide.name}. Choose {low:.2g} to {high:.2g} mm.",
        )
    return thickness
