"""Configs as editors save them."""

import json

import pytest

from radarpd import InputError
from radarpd.pipeline.config.table_config import load_config, parse_config

CONFIG = {"name": "t", "tolerance_db": 0.1, "axes": {"cnr_db": [-10, 3], "pfa": 1e-6}}
YAML = "# {0}\nname: t # {0}\ntolerance_db: 0.1\naxes:\n  cnr_db: [{1}10, 3]\n  pfa: 1e-6\n"
PLAIN = YAML.format("", "-")


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8"):
        (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "c.yaml")

    return run


@pytest.mark.parametrize(
    ("encoding", "comment", "minus"),
    [
        ("cp1252", "Bouée… à 3°", "\u2013"),
        ("cp1251", "Цель", "-"),
        ("shift_jis", "ポート 表", "\u2212"),
        ("gbk", "聟 目标", "\uff0d"),
        ("big5", "功", "-"),
        ("cp949", "표적", "-"),
        ("utf-8", "é", "\u2212"),
        ("utf-16-le", "é", "-"),
    ],
)
def test_comments_and_signs_may_be_in_any_code_page(load, encoding, comment, minus):
    assert load(YAML.format(comment, minus), encoding) == parse_config(CONFIG)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(CONFIG, indent="\t"),
        json.dumps(CONFIG, indent="\t", separators=(",", ":\t")).replace("\t\t", "\t  "),
        PLAIN.replace("  ", "\t"),
        PLAIN.replace(": ", ":\t"),
        PLAIN.replace(" ", "\xa0"),
    ],
)
def test_tabs_and_no_break_spaces_are_spaces(load, text):
    assert load(text, "cp1252") == parse_config(CONFIG)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (json.dumps(CONFIG | {"tolerance_db": 9}, indent="\t"), "line 3: tolerance_db"),
        (PLAIN.replace("  pfa", "\tpfa"), "line 6"),
        (PLAIN.replace("name: t", "name: côte"), "line 2: .*UTF-8"),
        (PLAIN.replace("name: t", "name: a\u2013b"), "line 2: .*UTF-8"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text, "cp1252")
