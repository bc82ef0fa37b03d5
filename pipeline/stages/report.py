"""Stage `report`: the tables → reports/, and Tables II and III → the screen."""

from pathlib import Path

from pipeline.files.safe_writing import write_text
from pipeline.stages.project import open_store, read_options
from pipeline.workflow.cache import TaskOptions
from pipeline.workflow.engine import workers_ready
from pipeline.workflow.paths import REPORTS

_WARNING = "DVC empties reports/ before it reruns. Keep notes and edited figures elsewhere."


def run() -> None:
    with workers_ready(read_options(TaskOptions).engine, ["pipeline.report.writing"]):
        from pipeline.report.writing import write_report
        from pipeline.workflow.settings import StudySettings

        summary = write_report(read_options(StudySettings), open_store(), reports := Path(REPORTS))
    write_text(reports / "README.txt", _WARNING + "\n")
    summary.print(reports)
    print(_WARNING)
