"""A user's text stays text in a figure."""

import pytest
from matplotlib.backends.backend_agg import RendererAgg

from pipeline.report.drawing import drawing_style, legend_below, legend_label, panels, render


@pytest.mark.parametrize("name", ["pay_$5_vs_$10", r"$\x$ and $$", r"a\$b$", "$a$", "_pilot"])
def test_a_name_is_drawn_as_it_is_written(name, monkeypatch):
    drawn = []

    def note(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        drawn.append((text.lstrip("\N{ZERO WIDTH SPACE}"), ismath))

    monkeypatch.setattr(RendererAgg, "draw_text", note)
    with drawing_style():
        figure, grid = panels(f"Overview ({name})", 1, 1, 1.0)
        grid[0, 0].plot([0, 1], label=legend_label(f"{name} group"))
        grid[0, 0].set_yticks([0], [f"{name} stage"])
        legend_below(figure)
    render(figure)
    for text in (f"Overview ({name})", f"{name} group", f"{name} stage"):
        assert (text, False) in drawn
