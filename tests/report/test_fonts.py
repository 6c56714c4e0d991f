"""Names in scripts that matplotlib's own font lacks."""

import io
from dataclasses import replace

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure
from matplotlib.image import imread

from fleetsweep.report import build, figures
from fleetsweep.report.figures.fonts import families_with
from fleetsweep.report.figures.style import agency_labels, set_title


@pytest.fixture(autouse=True)
def install_font(monkeypatch, tmp_path):
    """The system has only the fonts that a test installs, in which each letter is a filled square."""
    own = [font for font in font_manager.fontManager.ttflist if font.fname.startswith(get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, tmp_path.glob("*.ttf"))))
    (tmp_path / "damaged.ttf").write_text("not a font")

    def install(family, letters):
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0))
        for corner in ((0, 1000), (1000, 1000), (1000, 0)):
            pen.lineTo(corner)
        pen.closePath()
        font = FontBuilder(1000)
        font.setupGlyphOrder([".notdef", "square"])
        font.setupCharacterMap(dict.fromkeys(map(ord, letters), "square"))
        font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
        font.setupHorizontalMetrics(dict.fromkeys([".notdef", "square"], (1000, 0)))
        font.setupHorizontalHeader(ascent=1000, descent=0)
        font.setupNameTable({"familyName": family, "styleName": "Regular", "psName": family})
        font.setupOS2()
        font.setupPost()
        font.save(tmp_path / f"{family}.ttf")

    families_with.cache_clear()
    yield install
    families_with.cache_clear()


def plot_name(name, figure):
    figure.set_size_inches(2, 1)
    figure.text(0, 0.2, name, size=36, weight="bold", color="black")


def test_each_script_is_drawn_in_a_font_that_has_it(install_font, caplog):
    install_font("Chinese", "京")
    install_font("Korean", "울")
    picture = figures.draw(plot_name, "京울")
    inked_square_inches = (imread(io.BytesIO(picture.png))[..., 0] < 0.5).sum() / 220**2
    assert inked_square_inches == pytest.approx(2 * 0.5**2, rel=0.05)  # 36 points are half an inch.
    assert (picture.missing_letters, caplog.messages) == (set(), [])
    assert [family in picture.pdf for family in (b"Chinese", b"Korean")] == [True, True]


def test_letters_that_no_font_has_are_named_once(install_font, make_results, monkeypatch, tmp_path, caplog):
    install_font("Chinese", "京")
    plots = dict.fromkeys(["network_map", "footprint_map"], plot_name)
    monkeypatch.setattr(build, "agency_pictures", lambda _: figures._draw_all(plots, "京\t울"))
    monkeypatch.setattr(build, "comparison_pictures", lambda _: {})
    build.write_report([make_results()], {}, tmp_path / "report")
    (message,) = caplog.messages
    assert message.startswith("No installed font has '울', so")
    assert "fonts-noto-cjk" in message


def test_wide_letters_count_twice_in_titles_and_labels(make_results):
    results = make_results()
    results = replace(results, provenance=replace(results.provenance, agency="京" * 40))
    set_title(figure := Figure(), "routes and garages", results)
    assert figure.get_suptitle() == f"{'京' * 10}…{'京' * 10}:\nroutes and garages"
    assert max(map(len, agency_labels([results])[0].splitlines())) <= 11
