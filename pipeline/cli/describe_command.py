"""`pipeline.describe`: a cohort → HRV by stage, as tables and a page."""

from pipeline.cli.options import read_overrides
from pipeline.config.composing import compose
from pipeline.config.overrides import command_line
from pipeline.errors import InputError
from pipeline.files.publishing import publishing
from pipeline.study import paths
from pipeline.study.results_folder import output_folder
from pipeline.study.settings import DescribeSettings
from pipeline.study.workflow import describe


def main(words: list[str]) -> None:
    overrides = read_overrides(DescribeSettings, "describe", words)
    settings: DescribeSettings = compose(DescribeSettings, "describe", overrides).settings()
    with output_folder(settings.output) as output:
        if (output / paths.RECORD).exists():
            raise InputError(
                f"{output} holds the results of pipeline.run, which include HRV by stage. Run that "
                "again, or choose another output."
            )
        with publishing(output, [paths.REPORTS], [f"{paths.REPORTS}/{paths.HRV_PAGE}"]) as draft:
            store = describe(settings)
            # These are imported only now, so that a mistake need not wait for matplotlib.
            from pipeline.report.hrv.description import Description
            from pipeline.report.hrv.hrv_page import print_description, write_description

            tables = store.read_folder(paths.TABLES)
            command = command_line("describe", overrides)
            description = Description(settings, store.cohort, tables, command)
            write_description(description, draft / paths.REPORTS)
    print_description(description, output / paths.REPORTS)
