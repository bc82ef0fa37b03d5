"""The readers use a few names that wfdb and bioread do not document.

If a new version changes one, a reader would call a sound file damaged. These tests say why.
"""

import numpy as np
from bioread.reader import Reader

from pipeline import read_recording
from pipeline.readers.formats.physionet import _wfdb
from tests.readers.writers import ECG, write_acq, write_wfdb

wfdb = _wfdb()


def test_wfdb_parses_every_header_with_the_function_that_is_wrapped(tmp_path, monkeypatch):
    write_wfdb(tmp_path)
    parse = wfdb.io.header.parse_header_content
    assert parse("# a note\nrec 0 250\n") == (["rec 0 250"], ["# a note"])

    def parse_with_another_rate(content):
        return parse(content.replace(" 250 ", " 360 "))

    monkeypatch.setattr(wfdb.io.header, "parse_header_content", parse_with_another_rate)
    assert wfdb.rdheader(str(tmp_path / "rec")).fs == 360


def test_an_ordinary_record_is_read_without_that_function(tmp_path, monkeypatch):
    # The library's own modules keep the parser, as they would if it had only moved.
    monkeypatch.setattr(wfdb.io, "header", object())
    np.testing.assert_array_equal(read_recording(write_wfdb(tmp_path)).signal, ECG)


def test_wfdb_gives_the_samples_and_codes_of_annotations_first_and_their_texts_last():
    # These bytes are a comment (code 22) at sample 5, its text (code 63), and the file's end.
    raw = np.array([5, 22 << 2, 2, 63 << 2, *b"hi", 0, 0], np.uint8)
    samples, codes, *_, texts = wfdb.io.annotation.proc_ann_bytes(raw.reshape(-1, 2), None)
    assert (list(samples), list(codes), list(texts)) == ([5], [22], ["hi"])


def test_bioread_says_where_the_samples_lie_before_it_reads_them(tmp_path):
    with write_acq(tmp_path).open("rb") as file:
        reader = Reader.read_headers(file)
    assert (reader.data_start_offset, reader.data_length) == (3500, 4 * len(ECG))
    assert not reader.datafile.channel_compression_headers
    channel = reader.datafile.channels[1]
    assert (channel.frequency_divider, channel.point_count, channel.sample_size) == (1, len(ECG), 2)
