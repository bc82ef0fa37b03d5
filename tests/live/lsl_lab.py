"""python lsl_lab.py SCENE MODEL: outlets and a monitor, which test_lsl.py starts in a namespace."""

import json
import signal
import socket
import subprocess
import sys
import time

import numpy as np

if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("LSL's discovery must not reach any network.")

import pylsl

ECG, RATE = np.load("ecg.npy"), 250
MONITOR = [sys.executable, "-m", "pipeline.monitor", f"model={sys.argv[2]}"]


def outlet(source="belt 1", name="Lab's belt", kind="ExG", rate=RATE):
    info = pylsl.StreamInfo(name, kind, 2, rate, "double64", source)
    info.set_channel_labels(["Resp", "ECG"])
    return pylsl.StreamOutlet(info, max_buffered=900)


def send(to, start, stop):
    assert to.wait_for_consumers(60)
    time.sleep(0.5)
    for at in range(start, stop):
        if not np.isnan(ECG[at]):
            to.push_sample([0, ECG[at]], 1000 + at / RATE)


def stream():
    """The outlet goes away in the gap of the ECG, while another person's is on the air."""
    first, markers = outlet(), outlet("keys", rate=0)
    words = "input=lsl:Lab's belt", "stall_s=1", "record=kept.edf"
    with subprocess.Popen([*MONITOR, *words], stderr=subprocess.PIPE, text=True) as process:

        def wait_for(text):
            next(line for line in process.stderr if print(line, file=sys.stderr) or text in line)

        try:
            send(first, 0, 130 * RATE)
            wait_for("130.0 s: the source has stalled")
            stranger = outlet("belt 2")
            del first
            time.sleep(2)
            second = outlet()
            send(second, 130 * RATE, len(ECG))
            wait_for(f"{len(ECG) / RATE:.1f} s: the source has stalled")
            assert not stranger.have_consumers()
            assert not markers.have_consumers()
        finally:
            process.send_signal(signal.SIGINT)
        sys.stderr.write(process.stderr.read())
    sys.exit(process.returncode)


def walk():
    """The wearer's accelerometer shows a walk, and that of a namesake none."""
    motion = np.load("motion.npy")
    belt = outlet("belt 1 ECG")
    own, strangers = (
        pylsl.StreamOutlet(pylsl.StreamInfo("Lab's belt", "ACC", 3, 50, "double64", source))
        for source in ("belt 1 ACC", "belt 2 ACC")
    )
    words = "input=lsl:belt 1 ECG", "stall_s=1"
    with subprocess.Popen([*MONITOR, *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            assert own.wait_for_consumers(60)
            assert not strangers.have_consumers()
            time.sleep(0.5)
            for at in [*range(100), *range(1000, len(motion))]:  # 18 s are lost.
                own.push_sample(motion[at], 1000 + at / 50)
            send(belt, 0, 125 * RATE)
            next(line for line in process.stderr if "125.0 s: the source has stalled" in line)
        finally:
            process.send_signal(signal.SIGINT)
    sys.exit(process.returncode)


def refusals():
    outlets = outlet(), outlet("belt 2"), outlet("slow", name="Slow", rate=50)
    inputs = ["lsl", "lsl:Lab's belt", "lsl:Slow", "lsl:Nobody"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    started = {own: subprocess.Popen([*MONITOR, f"input={own}"], **pipes) for own in inputs}
    print(json.dumps({own: [p.communicate()[0], p.returncode] for own, p in started.items()}))
    del outlets


{"stream": stream, "walk": walk, "refusals": refusals}[sys.argv[1]]()
