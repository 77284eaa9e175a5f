import pytest

from cgc_studio._plots.axes import Axes


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([5401500, 5401525], ["5401500", "5401525"]),
        ([20000.5, 20001], ["20000.5", "20001.0"]),
        ([2e6, 4e6], ["2e+06", "4e+06"]),
        ([0.1, 0.2], ["0.1", "0.2"]),
    ],
)
def test_ticks_that_are_close_together_keep_their_digits(qapp, values, labels):
    axes = Axes()
    for axis in (axes.left, axes.bottom):
        assert axis.tickStrings(values, 1.0, values[1] - values[0]) == labels
