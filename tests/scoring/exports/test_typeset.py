import io
import sys

from pypdf import PdfReader

from scoring.exports import typeset


def test_the_cjk_font_is_used_and_its_package_is_never_run(tmp_path, monkeypatch):
    (tmp_path / "name.typ").write_text('#text(font: "Noto Sans CJK SC")[山田]', encoding="utf-8")
    monkeypatch.setattr(typeset, "TEMPLATES", tmp_path)
    (page,) = PdfReader(io.BytesIO(typeset.typeset("name.typ", {}, tmp_path / "fonts"))).pages
    (font,) = page["/Resources"]["/Font"].values()
    assert "NotoSansCJK" in font["/BaseFont"]
    assert "noto_cjk_sans_otc" not in sys.modules
