"""Stage `report`: the tables → reports/, and Tables II and III → the screen."""

from pathlib import Path

from pipeline.files import write_text
from pipeline.report.writing import write_report
from pipeline.stages.project import open_store, read_options
from pipeline.workflow.paths import REPORTS
from pipeline.workflow.settings import StudySettings

_WARNING = "DVC empties reports/ before it reruns. Keep notes and edited figures elsewhere."


def run() -> None:
    summary = write_report(read_options(StudySettings), open_store(), reports := Path(REPORTS))
    write_text(reports / "README.txt", _WARNING + "\n")
    summary.print(reports)
    print(_WARNING)
