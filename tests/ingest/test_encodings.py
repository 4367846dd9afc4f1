"""Files saved in a code page give the same result, or a message that names the encoding."""

import pytest

from tests.helpers import OIL, PLAIN, Lab
from tests.ingest.reading import Read

RUN = f"{OIL}T [K],t\n300,200\n310,150"


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1251", "Температура, °С;Время, с;note\n25;200;пузырь"),
        ("cp1251", "T, K;t, с;note\n298,15;200;ok"),
        ("gbk", "温度/℃,时间/s,note\n25,200,气泡"),
        ("cp949", "T [°C],t,note\n25,200,기포"),
        ("cp932", "T [°C],t,note\n25,200,あわ"),
        ("cp1252", "Température [°C],t,note\n25,200,Müller"),
    ],
)
def test_a_run_in_a_code_page_is_read_as_it_was_typed(page, text):
    read = Read(text.encode(page), 'instrument = "UB"\nsample = "oil"')
    assert (read.points, read.codes) == ({("oil", None, 25): [200]}, [])
    assert text.endswith(read.runs.points.note[0]) and page in read.problems[0].message


def test_a_stray_byte_does_not_spoil_utf8():
    lab = Lab(f"{OIL}T [°C],t,note\n25,200,Gi".encode() + b"\xeb")
    assert (lab.point.T_K, lab.point.note) == (298.15, "Gië") and "UTF-8" in lab.problem("assumed").message


@pytest.mark.parametrize(("page", "name"), [("cp1251", "Лаборатория"), ("gbk", "某某实验室"), ("cp932", "ソフトの表")])
@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("lab.toml", '[lab]\nname = "{}"'),
        ("calibration/UB.toml", 'description = "{}"\n' + PLAIN),
        ("raw_data/defaults.toml", 'operator = "{}"'),
        ("raw_data/exclusions.csv", "file,line,who,when,why\na.csv,5,AB,2026-03-02,{}"),
    ],
)
def test_the_encoding_of_a_settings_file_is_named(page, name, file, text):
    lab = Lab(RUN, {file: text.format(name).encode(page)})
    assert lab.results.t_s[0] == 200 and lab.codes == ["guessed"]
    assert lab.problem("guessed").file == file and "encoding" in lab.problem("guessed").message


@pytest.mark.parametrize("content", [PLAIN.replace(" =", "\xa0=").encode(), f"# Прибор\n{PLAIN}".encode("cp1251")])
def test_a_no_break_space_or_a_foreign_comment_is_harmless(content):
    lab = Lab(RUN, {"calibration/UB.toml": content})
    assert (lab.results.nu_mm2_s.tolist(), lab.codes) == ([1, 0.75], [])


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ('operator = "能力"'.encode("cp932").replace(b"\x97\xcd", b"\x95\x5c"), "encoding"),
        (r'columns."T [$^\circ$C]" = "T"', "single quotes"),
        ('T = "20 °C"\nT = "25 °C"', "twice"),
    ],
)
def test_toml_that_cannot_be_read_names_its_cause(content, advice):
    assert advice in Read(RUN, content).errors[0].message
