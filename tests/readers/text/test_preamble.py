"""The layouts of devices, filled with a made-up ECG."""

import datetime as dt
import json

import numpy as np
import pytest

from pipeline import InputError, read_recording
from pipeline.readers.recording import Marker
from tests.readers.writers import ECG, RATE, lines, save

APPLE = {
    "English": (
        'Name,Ermelinda Quaresma\nDate of Birth,"Mar 4, 1961"\nRecorded Date,{date}\n'
        'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"\n'
        "Sample Rate,512.414 hertz\n\n\nLead,Lead I\nUnit,µV\n",
        "{}",
    ),
    "French": (
        "Nom,Ermelinda Quaresma\nDate de naissance,4 mars 1961\nDate d’enregistrement,{date}\n"  # noqa: RUF001
        'Classification,Rythme sinusal\nSymptômes,\nVersion du logiciel,2\nAppareil,"Watch4,1"\n'
        "Fréquence,512,414\xa0hertz\n\n\nDérivation,Dérivation I\nUnité,µV\n",
        "{}",
    ),
    "Swedish": (
        "Namn;Ermelinda Quaresma\nFödelsedatum;1961-03-04\nDatum;{date}\nKlassificering;Sinusrytm\n"
        "Symtom;\nVersion;1.90\nEnhet;Watch5,4\nSamplingsfrekvens;512,414 hertz\n;\n;\n"
        "Avledning;Avledning I\nEnhet;µV\n;",
        "{};",
    ),
    "Japanese": (
        "名前,Ermelinda Quaresma\n生年月日,1961/03/04\n記録日,{date}\n分類,洞調律\n症状,\n"
        'ソフトウェアバージョン,1.90\nデバイス,"Watch7,1"\nサンプルレート,512.414ヘルツ\n\n\n'
        "リード,リードI\n単位,µV\n",
        "{}",
    ),
    "Russian": (
        'Имя,Ermelinda Quaresma\nДата рождения,"4 марта 1961"\nДата записи,{date}\n'  # noqa: RUF001
        'Симптомы,\nВерсия,1.90\nУстройство,"Watch6,1"\nЧастота,"512,414 герц"\n\n\n'  # noqa: RUF001
        "Отведение,Отведение I\nЕдиница,мкВ\n",  # noqa: RUF001
        '"{}"',
    ),
}


@pytest.mark.parametrize("language", APPLE)
def test_apple_watch(tmp_path, language):
    preamble, row = APPLE[language]
    mark = "." if "512.414" in preamble else ","
    values = np.round(1.001 * ECG, 3)
    text = lines(
        preamble.format(date="2023-05-06 07:08:09 +0200"),
        lambda n, t, v: row.format(f"{v:.3f}".rstrip("0").rstrip(".").replace(".", mark)),
        values,
    )
    recording = read_recording(save(tmp_path / "ecg_2023-05-06.csv", text))
    assert (recording.format, recording.sampling_rate) == ("Apple Watch", 512.414)
    assert recording.start_time == dt.time(7, 8, 9)
    np.testing.assert_array_equal(recording.signal, values)
    assert "Quaresma" not in repr(recording)


def opensignals(sensors, row, bits=4):
    labels = [f"A{at + 1}" for at in range(len(sensors))]
    device = {
        "sensor": sensors,
        "column": ["nSeq", "DI", *labels],
        "label": labels,
        "resolution": [bits, 1, *[10] * len(sensors)],
        "sampling rate": RATE,
        "time": "9:5:1.5",
    }
    header = f"# OpenSignals Text File Format. Version 1\n# {json.dumps({'00:07': device})}"
    return lines(header + "\n# EndOfHeader", row)


def test_opensignals_finds_the_sensor_and_the_samples_that_its_counter_skips(tmp_path):
    text = opensignals(
        ["EDA", "ECGBIT", "XYZ"],
        lambda n, t, v: "" if 100 <= n < 105 else f"{n % 16}\t0\t{n}\t{v:g}\t7\t",
    )
    recording = read_recording(save(tmp_path / "a.txt", text))
    assert (recording.channel, recording.start_time) == ("A2", dt.time(9, 5, 1, 500000))
    lost = np.isin(np.arange(len(ECG)), range(100, 105))
    np.testing.assert_array_equal(recording.signal, np.where(lost, np.nan, ECG))
    assert recording.acceleration.shape == (len(ECG), 1)


def test_opensignals_with_unnamed_sensors(tmp_path):
    path = save(tmp_path / "a.txt", opensignals(["RAW"], lambda n, t, v: f"{n % 16}\t0\t{v:g}"))
    np.testing.assert_array_equal(read_recording(path).signal, ECG)
    save(path, opensignals(["RAW", "RAW"], lambda n, t, v: f"{n % 16}\t0\t1\t{v:g}"))
    with pytest.raises(InputError, match=r"A1 \(RAW\), A2 \(RAW\)"):
        read_recording(path)
    np.testing.assert_array_equal(read_recording(path, "A2").signal, ECG)


def stamp(seconds, form):
    return (dt.datetime(2024, 3, 5, 10) + dt.timedelta(seconds=seconds)).strftime(form)[:-3]


SHIMMER = ["ECG_EMG_Status1", "ECG_LA-RA_24BIT", "ECG_LL-RA_24BIT", "ECG_Vx-RL_24BIT"]
SHIMMER_TITLES = "".join(f"S_8A_{name}_CAL\t" for name in SHIMMER)
DEVICES = [
    (
        "Polar Sensor Logger",
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]",
        lambda n, t, v: (
            f"{stamp(n // 73 * 0.29, '%Y-%m-%dT%H:%M:%S.%f')};"
            f"{599626023839800192 + 4000000 * n};{4.0 * n};{v:g}"
        ),
    ),
    ("Movesense", "timestamp,sample", lambda n, t, v: f"{81234 + 4 * n},{v:g}"),
    (
        "Shimmer",
        f'"sep=\t"\nS_8A_Timestamp_Unix_CAL\t{SHIMMER_TITLES}\nms\tno_units\tmV\tmV\tmV\t',
        lambda n, t, v: f"{1.5893587476505737e12 + 4 * n:.16E}\t128.0\t1.5\t{v}\t2.5\t",
    ),
    (
        "Shimmer",
        f'"sep=\t"\nS_8A_TimestampSync_FormattedUnix_CAL\t{SHIMMER_TITLES}\n'
        "yyyy/mm/dd hh:mm:ss.000\tno_units\tmV\tmV\tmV\t",
        lambda n, t, v: f"{stamp(t, '%Y/%m/%d %H:%M:%S.%f')}\t128.0\t1.5\t{v}\t2.5\t",
    ),
    (
        "Shimmer",
        "Shimmer,Shimmer,Shimmer,Shimmer,Shimmer,\n"
        "Timestamp,Timestamp,ECG LL-RA,ECG LL-RA,ECG LA-RA,\nRAW,CAL,RAW,CAL,CAL,\n"
        "no units,mSecs,no units,mVolts,mVolts,",
        lambda n, t, v: f"{round(32768 * t) % 2**16},{4 * n + 0.5},{9 * v:g},{v:g},1,",
    ),
]


@pytest.mark.parametrize(("device", "header", "row"), DEVICES, ids=range(len(DEVICES)))
def test_devices_with_time_stamps(tmp_path, device, header, row):
    recording = read_recording(save(tmp_path / "a.csv", lines(header, row)))
    assert (recording.format, recording.sampling_rate) == (device, RATE)
    np.testing.assert_array_equal(recording.signal, ECG)


def test_movesense_events_beside_the_ecg(tmp_path):
    text = lines("Timestamp,Sample", lambda n, t, v: f"{1.7e9 + t},{v:g}")
    events = save(tmp_path / "p1-events.csv", "Timestamp,Type,Content\n1700000004.5,Note,TSST\n")
    recording = read_recording(save(tmp_path / "p1-ecg.csv", text))
    assert recording.markers == (Marker(pytest.approx(4.5), "Note TSST"),)
    assert events in recording.files
