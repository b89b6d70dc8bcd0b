import gzip

import pytest

from ltcds_host.common.errors import InputError
from ltcds_host.inputs.text import MAX_FILE_BYTES, MAX_LINE_CHARS, MAX_LINES, read_text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"PK\x03\x04rest", "workbook"),
        (b"a,b\n1,2\n" + bytes(512), "line 3: there is a zero byte"),
        ("a\nb".encode("utf-16")[:-1], "line 2: the text is not valid UTF-16"),
        (b"\xef\xbb\xbfa\r\xff", "line 2: the text is not valid UTF-8"),
        (gzip.compress(b"a,b\n" * 100)[:-9], "damaged or cut short"),
        (b"a\n" + b"1" * (MAX_LINE_CHARS + 1), "line 2: the line is over 65,536"),
        (b"1\n" * (MAX_LINES + 1), "more than 2,000,000 lines"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_usable_text_is_refused_with_the_cause(saved, content, message):
    with pytest.raises(InputError, match=f"input.csv.*{message}"):
        read_text(saved(content))


def test_a_gzip_bomb_is_refused_without_being_unpacked(saved):
    megabyte = gzip.compress(bytes(1 << 20))
    with pytest.raises(InputError, match=f"more than {MAX_FILE_BYTES:,} bytes"):
        read_text(saved(megabyte * 10_000))


def test_a_missing_file_or_a_folder_is_bad_input(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            read_text(path)


def test_a_stray_byte_does_not_garble_the_utf8_around_it(saved):
    text = read_text(saved("Forêt\n".encode() + "Pré €".encode("cp1252")))
    assert text.lines == ["Forêt", "Pré €"]
    assert text.code_page_guessed
