"""Stage `report`: the tables → reports/, and Tables II and III → the screen."""

from pathlib import Path

from pipeline.report.writing import write_report
from pipeline.stages.project import open_store, read_options
from pipeline.workflow.paths import REPORTS
from pipeline.workflow.settings import StudySettings


def run() -> None:
    write_report(read_options(StudySettings), open_store(), Path(REPORTS)).print(Path(REPORTS))
