import pytest

from halfstep.formats.digits import parameter_digits
from halfstep.space.parameters import Parameter


@pytest.mark.parametrize(
    ("low", "high", "step", "value"), [(1000.125, 5000, 0.25, 4321.375), (0, 100, 1e-5, 99.99999), (0, 1e6, 1, 123457)]
)
def test_a_setting_is_shown_on_its_steps(low, high, step, value):
    digits = parameter_digits(Parameter(name="x", low=low, high=high, step=step).filled(True), None)
    assert float(f"{value:.{digits}g}") == value
