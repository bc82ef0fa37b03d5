import pytest

from pipeline import InputError
from pipeline.readers.channels import choose_channel, motion_channels


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["EEG Fp1", "EKG", "EMG"], "EKG"),
        (["ECG_HR", "ecg_raw", "ECG quality"], "ecg_raw"),
        (["cardiac", "ecg"], "ecg"),
        (["V5", "MLII"], "MLII"),
        (["I", "II", "III", "aVR", "V1"], "II"),
        (["ECG I", "ECG II", "ECG III"], "ECG II"),
        (["RESP", "Électrocardiogramme"], "Électrocardiogramme"),
        (["x", "y", "z", "voltage"], "voltage"),
        (["chestECG", "wristBVP"], "chestECG"),
    ],
)
def test_the_ecg_is_found_by_name(names, expected):
    assert names[choose_channel(names, None)] == expected


@pytest.mark.parametrize("names", [["ECG1", "ECG2"], ["ch1", "ch2"], ["PPG"], ["HR [bpm]"]])
def test_doubt_lists_the_channels(names):
    with pytest.raises(InputError, match="Name one with channel") as error:
        choose_channel(names, None)
    assert ", ".join(names) in str(error.value)


def test_a_channel_by_name_part_or_number():
    names = ["ECG 2", "ECG 1", "Résp belt", "ECG 1"]
    assert [choose_channel(names, wanted) for wanted in ("ecg_2", "resp", "4")] == [0, 2, 3]
    with pytest.raises(InputError, match=r"2 \(ECG 1\), 4 \(ECG 1\)"):
        choose_channel(names, "ECG 1")


def test_the_accelerometer_is_found_by_name():
    assert motion_channels(["ECG", "Accel_LN_X", "Accel_LN_Y", "Accel_LN_Z", "Acc_WR"]) == [1, 2, 3]
    assert motion_channels(["ECG", "accuracy", "Gyro X", "accumulated"]) == []
