import pytest

from fne_platform.cli import main
from fne_platform.project import Project
from fne_platform_tests.sources.firm_files import CPF, NAME, SHOP, write


@pytest.fixture
def check(capsys, tmp_path, monkeypatch):
    monkeypatch.delenv("FNE_PROJECT", raising=False)
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main(["check", *map(str, arguments)])
        return code, *capsys.readouterr()

    return run


def test_municipal_rows(check, tmp_path):
    path = write(tmp_path / "p.csv", ["Município;Ano;População", "Sobral (CE);2010;188233"])
    rows = "municipality,year,indicator,value\n2312908,2010,population,188233\n"
    assert check(path, "--as", "municipal", "--rows") == (0, rows, "")


def test_rows_are_repeatable_and_name_nobody(check, tmp_path):
    lines = ["cnpj;nome;ano;uf;valor", f"{SHOP};{NAME};2019;CE;5", f"{CPF};{NAME};2019;CE;7"]
    path = write(tmp_path / "c.csv", lines)
    code, rows, _ = check(path, "--as", "contracts", "--rows")
    assert (code, rows) == check(path, "--as", "contracts", "--rows")[:2]
    assert [line[:34] for line in rows.splitlines()[1:]] == [
        "2019,CE,,False,company,1,1,1,5,,,,",
        "2019,CE,,False,individual,,,1,7,,,",
    ]


def test_the_projects_settings_apply_and_nothing_is_stored(check, tmp_path):
    project = Project.create(tmp_path)
    path = write(project.inbox / "contracts/old/c.csv", ["ano;uf;valor", "2019;CE;1.234"])
    code, _, message = check(path, "--as", "contracts")
    assert code == 1
    assert message.startswith('contracts/old/c.csv, row 2, column "valor": The number is ambiguous')

    project.settings_file.write_text('[files."contracts/old/*"]\ndecimal = ","', encoding="utf-8")
    before = set(tmp_path.rglob("*"))
    code, summary, _ = check("contracts/old/c.csv", "--as", "contracts")
    assert code == 0
    assert "1 read, 1 kept" in summary
    assert 'amount_brl = "valor"' in summary
    assert set(tmp_path.rglob("*")) == before
