"""python -m pipeline.train output=FILE [OPTION=VALUE ...]

Fits one method for pipeline.monitor, prints its honest score, and logs it to MLflow.

  dataset=folder dataset.path=DIR   your recordings; or wesad. Default: simulated
  subjects=[N01,N03]                whom to train on. Default: everyone
  recordings=[N12a]                 only these recordings
  method=hbm                        or hbm_context (the best on strangers), whrv, ...
  classifier=auto                   or forest, boosted, search, knn, ...
  --cfg                             print every option with its value

Example:
  python -m pipeline.train dataset=folder dataset.path=study subjects=N12 output=N12.model
"""

from pipeline.command import run_command


def main(words: list[str]) -> None:
    from pipeline.config.checking import settings_from
    from pipeline.config.study import TrainSettings
    from pipeline.stages.training import train_model

    for line in train_model(settings_from(TrainSettings, "train", words)):
        print(line, flush=True)


if __name__ == "__main__":
    run_command("train", __doc__, main)
