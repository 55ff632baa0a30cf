"""However a table was saved, it gives the rows of the clean file."""

import gzip
import io
import zipfile

import pandas as pd
import py7zr
import pyreadstat
import pytest
import xlwt

from fne_platform.errors import InputError
from fne_platform.settings.files import FileOptions
from fne_platform.sources.reader import delimited, is_ignored, read_frame, read_sheets

CLEAN = pd.DataFrame(
    {
        "município": ["São Luís", "Açu", "Olho d’Água", "Fonte Boa"],
        "ano": [2010, 2011, 2012, 2013],
        "pib": [1234.56, -0.5, 1.234, 1234567.0],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")
BRAZILIAN = (
    "município;ano;pib\nSão Luís;2010;R$ 1.234,56\nAçu;2011;-0,5\n"
    "Olho d’Água;2012;1,234\nFonte Boa;2013;1.234.567 (1)\n"
)
HEADER, BODY = BRAZILIAN.split("\n", 1)
TEXTS = {
    "utf-8 with a mark": CSV.encode("utf-8-sig"),
    "cp1252": BRAZILIAN.encode("cp1252"),
    "utf-16 with tabs": BRAZILIAN.replace(";", "\t").encode("utf-16"),
    "utf-16-be without a mark": CSV.encode("utf-16-be"),
    "two encodings": CSV[:45].encode() + CSV[45:].encode("cp1252"),
    "bars": BRAZILIAN.replace(";", "|").encode(),
    "carriage returns": CSV.replace("\n", "\r").encode(),
    "doubled returns": CSV.replace("\n", "\r\r\n").encode(),
    "declared separator": f"sep=;\n{BRAZILIAN}".encode(),
    "trailing separators": BRAZILIAN.replace("\n", ";;\n").encode(),
    "empty first column": "".join(f";{line}\n" for line in BRAZILIAN.splitlines()).encode(),
    "blank rows": BRAZILIAN.replace("\n", "\n\n;;\n").encode(),
    "titles": f"PIB, por município\nGerado em:;01/02/2024\n\n{BRAZILIAN}".encode(),
    "title cut by commas": f"PIB, por município\n{CSV}".encode(),
    "total and notes": f"{BRAZILIAN}Total;;9,9\n\nFonte: IBGE; 2020\nX;Sigiloso\n".encode(),
    "repeated header": BRAZILIAN.replace("Açu", f"{HEADER}\nAçu").encode(),
    "gzip": gzip.compress(CSV.encode()),
}


def assert_clean(path, **arguments):
    pd.testing.assert_frame_equal(read_frame(path, **arguments).reset_index(drop=True), CLEAN)


def saved(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def sheets(path):
    return list(read_sheets(path, FileOptions(), path.parent))


@pytest.mark.parametrize("form", TEXTS)
def test_text(tmp_path, form):
    assert_clean(saved(tmp_path, TEXTS[form]))


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_workbook_with_a_margin_and_a_sheet_of_notes(tmp_path, suffix):
    path = tmp_path / f"table.{suffix}"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Notas": ["Dados revistos."]}).to_excel(writer, sheet_name="N", index=False)
        CLEAN.to_excel(writer, sheet_name="Dados", index=False, startrow=3, startcol=2)
    assert_clean(path, options=FileOptions(decimal=","))
    assert read_frame(path).index.tolist() == [5, 6, 7, 8]


def test_xls_under_another_extension(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Dados")
    for row, cells in enumerate([list(CLEAN), *CLEAN.to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "table.csv")
    assert_clean(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "save", [pd.DataFrame.to_parquet, pyreadstat.write_dta, pyreadstat.write_sav]
)
def test_typed_formats(tmp_path, save):
    table = CLEAN.rename(columns={"município": "nome"})
    save(table, str(tmp_path / "table"))
    pd.testing.assert_frame_equal(read_frame(tmp_path / "table").reset_index(drop=True), table)


def test_archives_within_archives_with_litter(tmp_path):
    inner = io.BytesIO()
    with py7zr.SevenZipFile(inner, "w") as archive:
        archive.writestr(CSV, "dados/pib.csv")
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("2020/pib.7z", inner.getvalue())
        for litter in ("~$pib.xlsx", "Thumbs.db", "__MACOSX/._pib", "layout.pdf", "LEIAME.txt"):
            archive.writestr(litter, "a,b\n1,2\n")
    assert_clean(tmp_path / "all.zip")


def test_ignored_names():
    assert all(map(is_ignored, ["a/~$b.xlsx", "THUMBS.DB", ".~lock.a.ods#", "a.csv.crdownload"]))
    assert not any(map(is_ignored, ["rais/CE2014.7z", "/home/.me/a.csv"]))


def test_merged_headers_titles_and_footer(tmp_path):
    text = (
        "Tabela 1\nMunicípio;PIB;;Pop;\n;2010;2011;2010;2011\nAçu;1;2;3;4\nTotal;1;2;3;4\nNota: x"
    )
    (sheet,) = sheets(saved(tmp_path, text))
    assert sheet.headers == ["Município", "PIB 2010", "PIB 2011", "Pop 2010", "Pop 2011"]
    assert (sheet.titles, sheet.footer) == (["Tabela 1"], ["Total 1 2 3 4", "Nota: x"])
    assert sheet.numbers("Pop 2011").to_dict() == {4: 4}


def test_a_row_of_units_leaves_columns_findable(tmp_path):
    assert_clean(saved(tmp_path, f"{HEADER}\n;;(R$)\n{BODY}"), columns=list(CLEAN))


def test_sidra_stacks_a_table_for_each_variable(tmp_path):
    table = '"Tabela 1 - PIB"\n"Variável - {}"\n"Cód.";"2021"\n"2304400";"{}"\n"Fonte: IBGE"\n\n'
    found = sheets(saved(tmp_path, table.format("PIB", 5) + table.format("Impostos", 7)))
    assert [(sheet.titles[1], sheet.numbers("2021").to_dict()) for sheet in found] == [
        ("Variável - PIB", {4: 5}),
        ("Variável - Impostos", {10: 7}),
    ]


def test_total_as_a_category_is_data(tmp_path):
    assert len(read_frame(saved(tmp_path, "sexo,ano,n\nTotal,2010,1\nTotal,2011,2\n"))) == 2


def test_a_last_row_named_like_a_total_is_data(tmp_path):
    assert len(read_frame(saved(tmp_path, "firm,n\nAcme,1\nTotal Distribuidora,2\n"))) == 2


def test_quoted_commas_are_ambiguous_even_between_commas(tmp_path):
    with pytest.raises(InputError, match="ambiguous"):
        read_frame(saved(tmp_path, 'unit,y\na,"1,234"\nb,"2,345"\n'))


def test_types_of_a_tidy_file(tmp_path):
    text = ",x,month,on,rate\n0,X,2019-06,TRUE,1.234\n1,Y,2019-07,FALSE,NA\n"
    frame = read_frame(saved(tmp_path, text), columns=["x", "month", "on", "rate"])
    assert frame.iloc[0].tolist() == ["X", "2019-06", 1, 1.234]
    assert frame["rate"].isna().tolist() == [False, True]
    with pytest.raises(InputError, match='Did you mean "month"'):
        read_frame(tmp_path / "table.csv", columns=["mnth"])


def test_blocks_keep_every_row_and_its_number(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 3000)
    monkeypatch.setattr(delimited, "_TAIL_BYTES", 1000)
    odd = {700: '"two\nlines";700;', 1400: "", 2100: '"a;b";2100'}
    lines = [odd.get(row, f"São João;{row}") for row in range(2, 6000)]
    frame = read_frame(saved(tmp_path, "\n".join(["nome;n", *lines, "Fonte: x"]).encode("latin-1")))
    assert frame["n"].tolist() == frame.index.tolist() == [n for n in range(2, 6000) if n != 1400]
    assert set(frame["nome"]) == {"São João", "two lines", "a;b"}


@pytest.mark.parametrize("size", [10, 50_000])
@pytest.mark.parametrize(
    ("line", "problem"),
    [("a,1,5", "3 cells"), ("7", "1 cells"), ('"a,1', "never closed")],
)
def test_a_broken_row_is_refused_by_number(tmp_path, size, line, problem):
    lines = ["name,n", *["abc,1"] * size, line, *["abc,2"] * size]
    with pytest.raises(InputError, match=problem) as refusal:
        read_frame(saved(tmp_path, "\n".join(lines)))
    assert refusal.value.row == size + 2


def test_ibge_fixed_width_agrees_with_the_tidy_panel(shared):
    frame = read_frame(shared / "data/as_published/base_de_dados_2002_2009_txt.zip")
    gdp = frame.set_index(["Código do Município", "Ano"]).filter(like="Bruto, a").iloc[:, 0]
    tidy = pd.read_csv(shared / "data/municipal/br_ibge_pib_municipio.csv.gz", index_col=[0, 1])
    assert len(gdp) == 44_501
    assert abs(gdp.to_numpy() - tidy.loc[gdp.index, "pib"].to_numpy()).max() <= 0.5
