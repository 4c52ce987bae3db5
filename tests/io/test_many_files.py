import gzip
import io
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import MAC_EPOCH

import pdsim
from pdsim.cli import main
from pdsim.data.labels.titles import contract_in
from pdsim.io.tables import files, grid
from tests.refusals import refused


@pytest.fixture
def parts(codes):
    """A table for each contract, with the day's other figures."""
    return {
        name: pd.DataFrame({"Open": p + 1, "High": p + 2, "Last": p + 0.5, "Settle": p}).dropna()
        for name, p in codes.items()
    }


def texts(parts, form="{}.csv", **dialect):
    return {form.format(name): part.to_csv(**dialect).encode() for name, part in parts.items()}


def zipped(contents):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return packed.getvalue()


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_folders_lists_wildcards_and_open_files(parts, tmp_path, assert_clean):
    folder = tmp_path / "oil"
    (folder / "old").mkdir(parents=True)
    for name, data in (texts(parts) | {"README.txt": b"Oil, 2019", ".DS_Store": b"\0"}).items():
        (folder / name).write_bytes(data)
    paths = sorted(folder.glob("*.csv"))
    for source in (folder, tmp_path, paths, str(folder / "CL*.csv"), iter(paths)):
        assert_clean(pdsim.read_panel(source))
    with paths[0].open() as first:
        assert_clean(pdsim.read_panel([first, *paths[1:]]))
    assert "README.txt, old/" in pdsim.read_panel(folder).describe()
    assert main(["convert", *map(str, paths), "--out", str(folder / "out")]) == 0
    assert_clean(pdsim.read_panel(folder / "out"))
    assert main(["convert", str(folder / "out"), "--out", str(folder / "out")]) == 2


def test_archives_are_unpacked_in_memory(parts, tmp_path, monkeypatch, assert_clean):
    monkeypatch.chdir(tmp_path)
    tarred = io.BytesIO()
    with tarfile.open(fileobj=tarred, mode="w:gz") as tar:
        for name, data in texts(parts, "../{}.csv").items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    gzips = {f"{name}.gz": gzip.compress(data) for name, data in texts(parts).items()}
    mac = {"__MACOSX/._CLJ19.csv": b"\0\5"}
    for source in (
        zipped(texts(parts, "../../{}.csv") | mac),
        zipped(gzips),
        gzips,
        tarred.getvalue(),
    ):
        assert_clean(pdsim.read_panel(source))
    assert not [*tmp_path.iterdir(), *tmp_path.parent.glob("CL*")]


def test_a_folder_may_hold_half_of_the_name(parts, assert_clean):
    by_month = {f"{month}/2019": part for month, part in enumerate(parts.values(), 4)}
    assert_clean(pdsim.read_panel(texts(by_month), calendar="CL"))


def test_a_sheet_for_each_contract_or_year(parts, codes, workbook, assert_clean):
    assert_clean(pdsim.read_panel(workbook(Notes=pd.DataFrame(["Oil"]), **parts)))
    halves = workbook(Data1=codes[:20], Data2=codes[20:])
    with refused("ambiguous", option="sheet"):
        pdsim.read_panel(halves)
    assert_clean(pdsim.read_panel(halves, sheet="Data*"))


def test_a_file_for_each_day_may_have_its_date_in_its_name(long, assert_clean):
    days = {f"{day:%d%b%Y}": rows[["contract", "settle"]] for day, rows in long.groupby("date")}
    assert_clean(pdsim.read_panel(texts(days, "settle_{}.csv", index=False)))
    with refused("no-dates", "a.csv"):
        pdsim.read_panel(texts(dict(zip("ab", days.values(), strict=False)), index=False))


def test_the_contract_may_come_from_a_column_or_an_expiry(long, assert_clean):
    for kept in (["contract", "settle"], ["expiry", "settle"]):
        each = {f"download ({n})": rows[kept] for n, (_, rows) in enumerate(long.groupby("expiry"))}
        assert_clean(pdsim.read_panel(texts(each)))


def test_tenors_follow_the_ranks_and_not_the_alphabet(clean, assert_clean):
    columns = dict(zip(["F1", "F2", "F10", "F11"], clean.columns, strict=True))
    ranks = {name: clean[columns[name]].rename("Close") for name in sorted(columns)}
    assert_clean(pdsim.read_panel(texts(ranks), tenors=[1, 2, 10, 11]), [1, 2, 10, 11])


@pytest.mark.parametrize(
    ("name", "contract"),
    [
        ("CME_CL10.csv", "CL10"),
        ("clz24_daily_historical-data-01-17-2024.csv", "clz24"),
        ("NYMEX_DL_CL2!, 1D.csv", "CL2"),
        ("data/HG_H24_1day.txt", "HG_H24"),
        ("Jul-CN2023", "CN2023"),
        ("CL83H.txt", "CL83H"),
        ("cu2305 (1).csv", "cu2305"),
        ("Day_CORN_20230500.csv", "CORN_20230500"),
        *(
            (name, None)
            for name in ("Sheet2", "data_3.csv", "CL_2012.csv", "prices_2024-01-02.csv")
        ),
    ],
)
def test_contracts_in_file_names(name, contract):
    assert contract_in(name) == contract


def test_a_short_file_takes_its_date_order_from_the_others(parts):
    parts["CLJ19"] = parts["CLJ19"]["2019-03-04":"2019-03-08"]
    given = texts(parts, date_format="%d/%m/%Y")
    assert pdsim.read_panel(given).prices["CLJ19"].first_valid_index() == pd.Timestamp("2019-03-04")
    with refused("ambiguous", "line 2", option="date_order"):
        pdsim.read_panel({"CLJ19.csv": given["CLJ19.csv"]})


def test_faults_name_their_file_and_empty_files_are_listed(parts, assert_clean):
    given = texts(parts) | {"CLU19.csv": b"", "CLV19.csv": b"Date,Settle\n"}
    assert "CLU19.csv, CLV19.csv (no numbers)" in pdsim.read_panel(given).describe()
    given["CLK19.csv"] = given["CLK19.csv"].replace(b",56.88\n", b",56.8x\n")
    with refused("bad-cell", "CLK19.csv, line 2, Settle"):
        pdsim.read_panel(given)


def test_one_contract_is_told_how_to_add_the_rest(parts):
    for dialect in ({}, {"header": False}):
        bars = parts["CLM19"].assign(Open=lambda t: t["Settle"] + 0.4 * (-1) ** np.arange(len(t)))
        bars = bars.assign(Last=bars["Settle"] - 1).rename(columns={"Last": "Low"})
        panel = pdsim.read_panel(texts({"CLM19": bars}, **dialect))
        assert panel.prices.to_dict("list") == {"CLM19": list(bars["Settle"])}
        assert "other contracts' files" in panel.describe()


def test_frames_and_parquet(clean, long, codes, assert_clean):
    for table in (
        clean,
        clean.reset_index(),
        long,
        long.set_index("contract", append=True),
        codes.T,
    ):
        assert_clean(pdsim.read_panel(table))
    for source in (
        clean.astype("float32"),
        clean.convert_dtypes().tz_localize("Asia/Tokyo"),
        pa.Table.from_pandas(long.reset_index()),
        long.to_parquet(),
        {name: column.dropna().rename("Settle") for name, column in codes.items()},
    ):
        assert_clean(pdsim.read_panel(source))
    assert_clean(pdsim.read_panel(clean.set_axis([1, 2, 3, 4], axis=1), calendar="CL"))


def test_parquet_with_lists_is_read_and_a_damaged_schema_does_not_end_the_process(
    fixtures, clean, assert_clean
):
    assert_clean(panel := pdsim.read_panel(clean.assign(tags=[[1, 2]] * len(clean)).to_parquet()))
    assert "columns of lists" in panel.describe()
    with pytest.raises(pdsim.InputError) as refusal:
        pdsim.read_panel(fixtures / "damaged.parquet")
    assert refusal.value.kind == "unreadable"


def test_limits_hold_for_the_total(monkeypatch):
    wide = b"1," * 999 + b"1\n"
    nested = b"date,CL1\n"
    for _ in range(5):
        nested = gzip.compress(nested)
    for source, fault in (
        (
            zipped({f"{n}.csv": wide * 2_900 for n in range(4)}),
            ("too-large", "", None, "10,000,000 cells in all"),
        ),
        (gzip.compress(bytes(grid.MAX_BYTES + 1), 1), ("too-large", "", None, "25 MB")),
        (
            zipped({f"{n}.csv": b"" for n in range(5_001)}),
            ("too-large", "", None, "limit of 5,000"),
        ),
        (
            pd.DataFrame({"a": np.zeros(grid.MAX_CELLS + 1)}).to_parquet(),
            ("too-large", "", None, "3,000,000 cells"),
        ),
        (nested, ("unreadable", "", None, "archives within archives")),
        (zipped({"a.csv": wide})[:-30], ("unreadable", "", None, "damaged")),
        ([], ("unreadable", "", None, "no file")),
    ):
        with refused(*fault):
            pdsim.read_panel(source)
    monkeypatch.setattr(files, "MAX_UNPACKED", 50_000)
    for source in (zipped({"a": wide * 20, "b": wide * 20}), [gzip.compress(wide * 20)] * 2):
        with refused("too-large", naming="unpack to more than"):
            pdsim.read_panel(source)


def test_only_the_sheet_in_use_counts(layouts):
    book = layouts / "more/other_sheet_too_big.xlsx"
    assert pdsim.read_panel(book).prices.shape == (20, 2)
    with refused("too-large", "other_sheet_too_big.xlsx [Old]"):
        pdsim.read_panel(book, sheet="Old")


def test_a_1904_workbook_and_formulas_with_no_value(clean):
    book = openpyxl.Workbook()
    book.epoch = MAC_EPOCH
    book.active.append(["date", *clean.columns])
    for day, row in clean.iterrows():
        book.active.append([(day - pd.Timestamp("1904-01-01")).days, *row])
    book.active["C5"] = "=B5+1"
    panel = pdsim.read_panel(saved(book))
    assert list(panel.dates) == list(clean.index)
    assert panel.prices.isna().sum().sum() == 1
    assert "1 with no stored value, the first in C5" in panel.describe()
