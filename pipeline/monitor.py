"""beatstress monitor [input=]FILE|-|serial:PORT|lsl:NAME model=FILE [OPTION=VALUE ...]

Judges an ECG as it arrives: a JSON line a verdict, or a live view in a terminal.

  input=-  input=serial:PORT   one number a line; these need sampling_rate=HZ
  input=lsl:NAME               a Lab Streaming Layer stream; input=lsl lists them
  input=simulated:FF01         a simulated subject
  model=general                the built-in model, for anyone who rests first
  method=stress_level          in place of a model
  rule=any                     or consecutive, majority; set rule.k, rule.n, rule.duration_s
  smoothing=1  threshold=0.5   the mean of so many scores must pass the threshold
  calibration=[0,300]          the seconds of rest that a calibrated method starts from
  record=FILE.edf              keep the ECG, with its alarms
  fiducials=device             run the model as its C export does
  speed=1                      replay in real time. Default: as fast as possible
  view=web                     also serve a page, at host=127.0.0.1 port=8765
  --cfg                        print every option with its value

Example:
  beatstress monitor model=me.model input=serial:COM3 sampling_rate=250 view=web
"""

from pipeline.cli.command import run_command


def main(words: list[str]) -> None:
    from pipeline.cli import monitor_command  # It is imported late, so that --help is quick.

    monitor_command.main(words)


if __name__ == "__main__":
    run_command(__doc__, main)
