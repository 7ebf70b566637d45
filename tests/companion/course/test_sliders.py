"""`explore` shows stills, and replaces them when a slider moves."""

import base64
import io
from types import SimpleNamespace

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest

from mtg1.companion.course import explore, sliders


@pytest.fixture
def shown(monkeypatch):
    """Everything that has been displayed, or put in the place of something displayed."""
    mpl.use("agg")
    outputs = []

    def display(output, **options):
        outputs.append(output)
        return SimpleNamespace(update=display)

    monkeypatch.setattr(sliders, "display", display)
    return outputs


def draw(load, mean_delay):
    """A figure that is all one grey, as light as the load is high."""
    if load >= 1:
        raise ValueError("overloaded")
    plt.figure(figsize=(6, 1), facecolor=str(load))


def test_the_stills_stand_in_order_under_their_labels(shown):
    explore(draw, load=([0.2, 0.4, 0.6, 0.8], 0.5), mean_delay=([1, 3], 3))
    stills = shown[1]
    assert "load = 0.2, mean delay = 3; load = 0.5, mean delay = 3; load = 0.8" in str(stills)
    image = plt.imread(io.BytesIO(base64.b64decode(stills["image/png"])))
    step = sliders.LINE_HEIGHT + sliders.STILL_DPI
    assert image[step - 10 :: step, -1, 0] == pytest.approx([0.2, 0.5, 0.8], abs=0.01)
    assert not plt.get_fignums()


def test_a_slider_redraws_or_says_why_it_cannot(shown):
    explore(draw, stills=[{"mean_delay": 1}], load=([0.2, 1], 0.5), mean_delay=([1, 3], 3))
    assert shown[1]["text/plain"] == "Stills for load = 0.5, mean delay = 1"
    load = shown[0].children[0]
    load.value = 0.2
    assert shown[-1].get_facecolor()[0] == 0.2
    load.value = 1
    assert shown[-1] == {"text/plain": "No picture for these values: overloaded"}
