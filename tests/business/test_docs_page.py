from pathlib import Path

from tests.business.docs_page import page


def test_docs_page_is_the_one_that_the_catalogue_generates():
    path = Path(__file__).parents[2] / "docs" / "businesses.md"
    text = path.read_text(encoding="utf-8")
    assert text == page(text)
    assert page(text.replace("`sse:1142`", "`gone`")) == text
