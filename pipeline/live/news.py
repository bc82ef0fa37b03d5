"""Tells standard error what is no verdict, so that standard output holds nothing else."""

import sys

from pipeline.live.sources import Source, describe_garbled
from pipeline.live.stream import Step

_START_UP_S = 8.0


class News:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._had_signal, self._in_alarm, self._verdicts = True, False, 0

    def say(self, text: str, at: float | None = None) -> None:
        moment = self._source.stream.time if at is None else at
        print(f"{moment:.1f} s: {text}", file=sys.stderr, flush=True)

    def follow(self, step: Step, tell_alarms: bool) -> None:
        self._verdicts += len(step.verdicts)
        for verdict in step.verdicts if tell_alarms else ():
            if verdict.alarm_end is not None and self._in_alarm:
                self.say("alarm ended", verdict.alarm_end)
            if verdict.alarm_start == verdict.time:
                self.say("alarm started", verdict.time)
            self._in_alarm = verdict.alarm
        stream = self._source.stream
        if stream.time > _START_UP_S and stream.has_signal != self._had_signal:
            self._had_signal = stream.has_signal
            if self._had_signal:
                self.say("the signal is back")
            else:
                self.say("no signal" + ", alarm ended" * self._in_alarm + "; check the electrodes")
                self._in_alarm = False

    def conclude(self) -> None:
        parser = self._source.parser
        if parser and parser.garbled:
            self.say(describe_garbled(parser))
        hint = "; check the input, its sampling rate and its length"
        if self._source.stream.model.recipe.method.calibrated:
            hint += ", and that the span given as calibration holds a heartbeat"
        self.say(f"ended after {self._verdicts} verdicts" + hint * (not self._verdicts))
