import csv
import io
import subprocess
import sys

import numpy as np
import pytest

from radarpd import InputError
from radarpd.cli import csv_answers


def echo_shape(function, given):
    return given["shape"]


@pytest.fixture
def answer(tmp_path, capsys):
    def run(text, ask=echo_shape, encoding="utf-8"):
        (tmp_path / "q.csv").write_bytes(text.encode(encoding))
        csv_answers.answer_csv(tmp_path / "q.csv", ask, {})
        return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))

    return run


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("sir_db,shape\n1,1.500\n", 1.5),
        ("sir_db;shape\n1;1,500\n", 1.5),
        ("sir_db;shape\n0.25;1.500\n", 1.5),
        ("sir_db\tshape\n0,25\t1,500\n", 1.5),
        ('sir_db,shape\n1,"0,5"\n', 0.5),
        ("sir_db;shape;pulses\n1;Inf;16.000\n", float("inf")),
        ("sir_db;shape\n1;1\u202f024,5\n", 1024.5),
        ("sir_db,shape\n\u2013 1,\uff11\uff16\n", 16),
        ("sir_db,shape,range\ndB,-,km\n1,2,3\n", 2),
        ("SIR,shape\n[dB],1\n1,2\n", 2),
        ("sir_db [dB],Shape (-),Pd (measured),shape (old)\n1,2,0.5,3\n", 2),
        ("sir_db [-],shape\n-,-\n1,2\n", 2),
        ("sir_db,shape,FAR,ranks\n1,2,3,4\n", 2),
        ("SIR/dB,shape [1]\n1,2\n", 2),
        ("sir_db,shape\n1,1\n", 1),
        ("sir_db,shape,threshold,Threshold (dB),thresholds,set_threshold\n1,2,3,4,5,6\n", 2),
        ("sir_db,shape,pfa,at_thresholds\n1,2,3,4\n", 2),
        ("sir_db,shape,at_threshold,pfa_design,FAR,Pfa0,Pfa (design)\n1,2,13.816,4,5,6,7\n", 2),
        ('Pd, by sea state\n\n SIR (dB) , "Shape"\n−3, .inf\n,\n', float("inf")),
    ],
)
def test_numbers_are_read_as_they_were_meant(answer, text, shape):
    assert [float(row["pd"]) for row in answer(text)] == [shape]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sir_db;shape\n1;2\n1;1.000\n", "line 3: shape = 1.000 .*thousands"),
        ("sir_db;kappa\n0,5;1.000\n", "line 2: kappa = 1.000 .*thousands"),
        ("sir_db;shape\n0.5;1,000\n", "line 2: shape = 1,000 .*thousands"),
        ("sir_db\tshape\n1\t1,000\n", "line 2: shape = 1,000 .*thousands"),
        ('sir_db,shape\n1,"1,000"\n', "line 2: shape = 1,000 .*thousands"),
        ("sir_db,pulses\n1,1.024\n", "line 2: pulses = 1.024 .*thousands"),
        ("sir_db,shape\n1,0,5\n", "line 2: has 3 values"),
        ("sir_db,shape\n1,\n", "line 2: shape must be a number"),
        ('sir_db,shape,note\n1,2,"open\n1,2,x\n', "line 2: .*quotation"),
        ("sir_db,shape,Shape\n", "line 1: shape is given twice"),
        ("sir_db,shap\n", "line 1: .*looks like shape"),
        ("sir_db,cnr\n", "line 1: .*looks like cnr_db"),
        ("sir_db,shape\nlinear,-\n1,2\n", "line 2.*'linear', but sir_db is in dB"),
        ("sir_db,shape\ndB,dB\n1,2\n", "line 2.*'dB', but shape has no unit"),
        ("pd,shape\n%,-\n1,2\n", "'%', but pd has no unit"),
        ("Pd (%),shape\n1,2\n", "'%', but pd has no unit"),
        ("SIR [-],shape\n1,2\n", "'-', but sir_db is in dB"),
        ("SIR (dBm),shape\n1,2\n", "'dbm', but sir_db is in dB"),
        ("sir_db,shape,CNR (linear)\n1,2,3\n", "'linear', but cnr_db is in dB"),
        ("sir_db,shape_db\n1,2\n", "'db', but shape has no unit"),
        ("sir_db,shape\n1,2\ndB,-\n", "line 3: sir_db must be a number"),
        ("sir_db,shape\n1,10²\n", "line 2: shape must be a number"),
        ("sir_db,shape\n1,1 5\n", "line 2: shape must be a number"),
        ("sir_db,pd\n", "line 1: exactly one"),
        ("sir_db,at_threshold,pfa\n", "line 1: give pfa or at_threshold, not both"),
        ("at_threshold,pd\n", "line 1: .*pd cannot be given"),
        ("sir_db,at_threshold,pd\n", "line 1: .*pd cannot be given"),
        ("at_threshold,shape\n", "line 1: .*-inf gives the real Pfa"),
        ("sir_db,At threshold (dB)\n", "'db', but at_threshold is linear"),
        ("sir_db,at_threshold_db\n", "'db', but at_threshold is linear"),
        ("sir_db,at_threshold\ndB,dB\n1,2\n", "line 2.*'dB', but at_threshold is linear"),
        ("sir_db,at_treshold\n", "line 1: .*looks like at_threshold"),
        ("sir_db,AtThreshold\n", "line 1: .*looks like at_threshold"),
        ('sir_db,at_threshold\n1,"1,024"\n', "line 2: at_threshold = 1,024 .*thousands"),
    ],
)
def test_an_ambiguous_file_names_the_line_and_cause(answer, text, words):
    with pytest.raises(InputError, match=words):
        answer(text)


def test_extra_columns_pass_through_and_are_never_formulas(answer):
    notes = ["007", "-3", "Größe", "a,\nb", "=1+1", "@x", "-x", "\t+x"]
    rows = answer("sir_db,shape,note\n" + "".join(f'1,2,"{note}"\n' for note in notes))
    assert [row["note"] for row in rows] == [*notes[:4], *(f"'{note}" for note in notes[4:])]


def test_rows_are_asked_a_block_at_a_time(answer, monkeypatch):
    monkeypatch.setattr(csv_answers, "_BLOCK", 10)
    sizes = []
    text = "sir_db,shape\n" + "".join(f"0,{i}\n" for i in range(35))
    rows = answer(text, lambda _, given: sizes.append(len(given["shape"])) or given["shape"])
    assert [float(row["pd"]) for row in rows] == list(range(35))
    assert sizes == [10, 10, 10, 5]


@pytest.mark.slow
def test_rows_can_come_through_a_pipe():
    command = [sys.executable, "-m", "radarpd", "solve", "--input", "-"]
    output = subprocess.check_output(command, input="sir_db,pfa\n0,0.01\n", text=True)
    assert float(output.split(",")[-1]) == pytest.approx(0.1)


def test_cells_come_back_as_typed(answer):
    (row,) = answer("sir_db;shape;pulses;pfa;cnr_db\n12.50;+2;16;1E-06;-inf\n")
    assert list(row.values()) == ["12.50", "+2", "16", "1E-06", "-inf", "2.0"]


@pytest.fixture
def printed(tmp_path, capsysbinary):
    def run(data, encoding=None):
        (tmp_path / "q.csv").write_bytes(data)
        csv_answers.answer_csv(tmp_path / "q.csv", lambda _, x: x["sir_db"], {}, False, encoding)
        return capsysbinary.readouterr().out

    return run


# The double-byte words hold characters whose second byte is |, \\ or a letter.
@pytest.mark.parametrize("mark", ",;\t|")
@pytest.mark.parametrize(
    ("encoding", "word", "minus_three"),
    [
        ("cp1252", "Bouée à 3° été", "\u20133\xa0"),
        ("cp1251", "Цель №1 буй", "\u20133"),
        ("koi8_r", "Цель", "-3"),
        ("shift_jis", "ポート 表ｱ竹", "\u22123"),
        ("gbk", "億 目标東", "\uff0d\uff13"),
        ("big5", "會 功能四", "\uff0d3"),
        ("cp949", "똠 표적", "\uff0d3"),
    ],
)
def test_a_code_page_is_answered_and_its_text_kept(printed, encoding, word, minus_three, mark):
    text = f"{word},sir_db,note\n{word},{minus_three},{word}\nx,1,y\n"
    expected = f"{word},sir_db,note,pd\n{word},{minus_three},{word},-3.0\nx,1,y,1.0\n"
    data = text.replace(",", mark).encode(encoding)
    with pytest.warns(UserWarning, match="own encoding"):
        assert printed(data) == expected.encode(encoding)
    assert printed(data, encoding) == expected.encode()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_printed_as_utf_8(printed, encoding):
    assert printed("sir_db,é\n1,表\n".encode(encoding)) == "sir_db,é,pd\n1,表,1.0\n".encode()


@pytest.mark.parametrize(
    ("data", "encoding", "words"),
    [
        (b"sir_db|\xe9|b\n1|\xe9|c\n", None, "line 1: .*half of a character"),
        ("sir_db\n5К\n".encode("cp1251"), None, "line 2: sir_db must be a number"),
        (b"sir_db,a\n1,\xe9\n", "utf-8", "is not utf-8 text"),
        (b"sir_db\n1\n", "klingon", "klingon is unknown"),
        (b"sir_db\n1\n", "hex", "hex is unknown"),
        ("sir_db\n1\n".encode("utf-16"), "cp1252", "marked as utf-16"),
    ],
)
def test_an_unclear_encoding_is_refused(printed, data, encoding, words):
    with pytest.raises(InputError, match=words):
        printed(data, encoding)


def test_rows_may_mix_detectors_and_fixed_thresholds(answer):
    asked = []
    text = "sir_db,CFAR,reference_cells,rank\n1,,,\n1,OS,32.0,24\n1,ca,inf,\n"
    answer(text, lambda _, given: asked.append(given) or given.pop("sir_db"))
    assert asked == [
        {},
        {"cfar": "os", "reference_cells": 32, "rank": 24},
        {"cfar": "ca", "reference_cells": float("inf")},
    ]


def test_rows_with_any_correlations_and_interferers_are_asked_together(answer):
    asked = []

    def ask(_, given):
        asked.append({name: np.asarray(x).tolist() for name, x in given.items()})
        return given["sir_db"]

    rows = answer(
        "sir_db;Rho texture;guard_cells;interferers;Interferer SIR (dB)\n"
        "1;0,5;0;;\n2; ;0;;\n3;1;0;;\n4;;;2,0;\u22123,5\n5;;;2,0;-inf\n",
        ask,
    )
    assert [float(row["pd"]) for row in rows] == [1, 2, 3, 4, 5]
    assert asked == [
        {"sir_db": [1, 3], "rho_texture": [0.5, 1], "guard_cells": 0},
        {"sir_db": [2], "guard_cells": 0},
        {"sir_db": [4, 5], "interferers": 2, "interferer_sir_db": [-3.5, -np.inf]},
    ]


def test_a_near_miss_of_a_windows_name_matters_only_with_cfar(answer):
    assert answer("sir_db,shape,interferer\n1,2,ship\n")[0]["interferer"] == "ship"
    with pytest.raises(InputError, match="looks like interferers"):
        answer("sir_db,shape,cfar,interferer\n1,2,ca,1\n")
