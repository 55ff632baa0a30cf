import pytest

from scripts.generate import generated_files


@pytest.mark.parametrize("path", generated_files(), ids=lambda path: path.name)
def test_it_matches_the_schemas_and_settings(path):
    assert path.read_text(encoding="utf-8") == generated_files()[path], "python -m scripts.generate"
