import codecs
import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermorig.drivers.errors import FileFormatError
from thermorig.drivers.files.text import decode_text

WESTERN = "Zeit (µs);Prüfkörper (°C)\n0;20,5\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_with_and_without_a_mark(encoding, mark):
    assert decode_text((mark + WESTERN).encode(encoding)) == WESTERN


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("utf-32", WESTERN),
        ("cp1252", WESTERN),
        ("cp850", WESTERN),
        ("cp949", "time,T (°C)\n"),
        ("cp1251", "Время (с);Температура образца (°C)\n"),
        ("gbk", "时间 (s),试样表面的温度 (℃),环境温度 (℃)\n"),
        ("cp932", "経過時間 (s),サンプルの温度 (℃),まわりの温度 (℃)\n"),
    ],
)
def test_other_encodings_above_many_digits(encoding, text):
    text += "1;20\n" * 5000
    assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_line_ends(end):
    assert decode_text(WESTERN.replace("\n", end).encode()) == WESTERN


def test_a_stray_byte_does_not_garble_the_rest():
    assert decode_text("T (°C) ".encode() + "é".encode("cp1252")) == "T (°C) é"


def test_what_a_power_cut_leaves():
    assert decode_text(b"1,2\n" + bytes(4000)) == "1,2\n"
    assert decode_text(codecs.BOM_UTF16_LE + "1,2".encode("utf-16-le") + b"3") == "1,2"


def test_a_given_encoding_is_obeyed():
    assert decode_text("°C".encode("cp437"), "cp437") == "°C"
    with pytest.raises(FileFormatError, match="not in ascii"):
        decode_text("°C".encode(), "ascii")
    with pytest.raises(FileFormatError, match="'klingon' is not a text encoding"):
        decode_text(b"a", "klingon")


def test_binary_data_are_refused():
    with pytest.raises(FileFormatError, match="binary"):
        decode_text(bytes(range(256)) * 4)


@given(st.binary(max_size=200))
def test_any_bytes_give_text_or_a_refusal(data):
    with contextlib.suppress(FileFormatError):
        assert not set(decode_text(data)) & set("\r\0\ufeff")
