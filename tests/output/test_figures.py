import io

import matplotlib as mpl
import pytest

from georail.output.plots import style as figures


def drawn(label):
    figure, image = figures.new_figure(2, 1), io.BytesIO()
    figure.subplots().barh([label], [1])
    figure.suptitle(label, weight="bold")
    figures.save_figure(figure, image, file_format="png")
    return image.getvalue()


@pytest.fixture
def no_system_fonts(monkeypatch):
    monkeypatch.setattr(figures, "_SYSTEM_FONTS", ())
    figures.font_families.cache_clear()
    yield
    figures.font_families.cache_clear()


@pytest.mark.filterwarnings("error")
def test_korean_needs_no_font_from_the_machine(no_system_fonts, caplog):
    assert drawn("경부선") != drawn("호남선")  # Boxes would be alike.
    assert caplog.messages == []
    assert (figures.can_draw("경부선 1"), figures.can_draw("दिल्ली 1")) == (True, False)
    with pytest.raises(UserWarning, match="Glyph"):
        drawn("दिल्ली")


def test_dollar_signs_are_not_read_as_mathematics():
    assert drawn("$a b$") != drawn("$ab$")
    assert drawn(r"$\frac$")


def test_the_users_own_settings_are_left_alone():
    with mpl.rc_context({"font.family": ["serif"]}):
        drawn("경부선")
        assert mpl.rcParams["font.family"] == ["serif"]
