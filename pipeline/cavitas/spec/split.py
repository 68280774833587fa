"""What a multiport is held to where its spec is silent."""

from cavitas.spec.model import Spec
from cavitas.spec.ports import port_plan

_BALANCE, _PHASE_ERROR = 1.0, 5.0


def with_split(spec: Spec) -> Spec:
    """Tuned for its match alone, a coupler would do best by not coupling at all."""
    if not port_plan(spec).phases:
        return spec
    require = spec.require
    usual = {
        "amplitude_balance": require.amplitude_balance or _BALANCE,
        "phase_error": require.phase_error or _PHASE_ERROR,
    }
    return spec.model_copy(update={"require": require.model_copy(update=usual)})
