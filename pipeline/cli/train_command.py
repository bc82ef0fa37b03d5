"""`pipeline.train`: a cohort → a model file, with its honest score."""

import sys
from pathlib import Path

from pipeline.cli.options import read_settings
from pipeline.cli.output_file import check_output_file
from pipeline.cohort.manifest import Cohort
from pipeline.evaluation.measures.columns import columns_of
from pipeline.files.safe_writing import replacing_or_beside
from pipeline.methods.all_methods import title_of
from pipeline.model.model_file import is_model_file, save_model
from pipeline.rounding import counted, number
from pipeline.study.settings import TrainSettings
from pipeline.study.training import Trained, train_model, training_cohort
from pipeline.tracking.client import open_runs
from pipeline.tracking.logged_runs import Run, TrackingError, origin_tags, parameters


def main(words: list[str]) -> None:
    settings = read_settings(TrainSettings, "train", words)
    cohort = training_cohort(settings)
    inputs = [path for entry in cohort.entries for path in entry.paths]
    output = check_output_file(settings.output, inputs, "model file", is_model_file)
    trained = train_model(settings, cohort)
    for row in trained.left_out:
        print(f"Left out: {row.subject} ({row.recording}): {row.reason}.", file=sys.stderr)
    with replacing_or_beside(output) as draft:
        save_model(trained.model, draft)
    lines = [_describe_training(trained), _describe_score(trained)]
    print(*lines, f"Model:  {output}", sep="\n", flush=True)
    if settings.tracking.enabled:
        _log(settings, cohort, trained, lines, output)


def _describe_training(trained: Trained) -> str:
    recipe = trained.model.recipe
    about = trained.model.about
    noun = "simulated subject" if about["simulated"] else "subject"
    return (
        f"{title_of(recipe.name, recipe.method)} with {trained.family.caption}, trained on "
        f"{about['samples']:,} samples of {counted(about['subjects'], noun)}."
    )


def _describe_score(trained: Trained) -> str:
    score = trained.score
    if not score.subjects:
        return f"No honest score could be measured: {score.left_out[0].reason}."
    figures = ", ".join(
        f"{column.title} {number(score.means[column.name], column.digits)}"
        for column in columns_of("table2")
        if column.name in score.means
    )
    text = f"Honest score, on {score.split.title} (n = {score.subjects}): {figures}."
    cohorts = [f"{number(auroc, 3)} in {name}" for name, auroc in score.auroc_by_cohort.items()]
    if cohorts:
        text += f" The AUROC is {', '.join(cohorts)}."
    if trained.model.recipe.method.remembers_minutes and score.split.trains_on_same_recording:
        text += " The method remembers minutes, so this still flatters it."
    return text


def _log(
    settings: TrainSettings, cohort: Cohort, trained: Trained, lines: list[str], file: Path
) -> None:
    name = trained.model.recipe.name
    run = Run(
        settings.tracking.run_name or f"model {file.name}: {name}",
        parameters(settings.recorded) | {"method": name, "split": trained.score.split.kind},
        trained.score.means,
        origin_tags("pipeline.train", cohort.digest(), cohort.simulated, cohort.folder),
        lines,
    )
    try:
        with open_runs(settings.tracking) as writer:
            writer.add_file(writer.add(run), file)
    except TrackingError as error:
        print(f"Warning: {error}\nThe model file is complete.", file=sys.stderr)
    else:
        print(writer.where_to_look())
