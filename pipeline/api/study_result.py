"""A finished study, in memory."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pipeline.execution.parallel import LocalEngine
from pipeline.files.path_argument import as_path_text
from pipeline.study import paths
from pipeline.study.results_folder import new_results, start_store
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store
from pipeline.study.to_mlflow import log_as_asked


class StudyResult:
    """What `run_study` returns. Each table is a new DataFrame with the columns of its file.

    Attributes
    ----------
    scores : DataFrame
        Every sample's label and out-of-fold score, by subject, method and split.
    subjects : DataFrame
        Each subject's measures, by method, split and smoothing.
    table2 : DataFrame
        How well stress is told from rest, as means over subjects.
    table3 : DataFrame
        How soon it is detected, and with how many false alarms.
    hrv : DataFrame
        Heart-rate variability by recording and stage.
    tables : dict of DataFrame
        Every table of the report by its name, such as ``"sham"`` and ``"left_out"``.
    """

    def __init__(self, settings: StudySettings, store: Store) -> None:
        self._settings = settings
        self._store = store

    @property
    def scores(self) -> pd.DataFrame:
        return pd.concat(self._store.read_folder(paths.SCORES).values(), ignore_index=True)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self._store.read_folder(paths.TABLES).items()
        return {name: t.assign(simulated=self._store.cohort.simulated) for name, t in tables}

    @property
    def subjects(self) -> pd.DataFrame:
        return self.tables["subjects"]

    @property
    def table2(self) -> pd.DataFrame:
        return self.tables["table2"]

    @property
    def table3(self) -> pd.DataFrame:
        return self.tables["table3"]

    @property
    def hrv(self) -> pd.DataFrame:
        return self.tables["hrv"]

    def save(self, output: str | os.PathLike[str]) -> Path:
        """Write what ``pipeline.run`` writes, in place of an earlier result in that folder.

        It is also logged to MLflow if the study was given a ``tracking`` option.

        Parameters
        ----------
        output : path
            The folder for ``reports/`` and ``data/``.

        Returns
        -------
        Path
            Of ``report.html``.
        """
        from pipeline.report.writing import write_report

        settings = self._settings
        folder = Path(as_path_text(output, "The output", "results")).expanduser()
        if not isinstance(settings.engine, LocalEngine):  # The cluster may be gone by now.
            settings = replace(settings, engine=LocalEngine())
        with new_results(folder, settings.recorded) as draft:
            store = start_store(draft, self._store.cohort, self._store.plan)
            store.tables.update(self._store.tables)
            write_report(settings, store, draft / paths.REPORTS)
        log_as_asked(folder)
        return folder / paths.REPORTS / paths.PAGE

    def __repr__(self) -> str:
        cohort = self._store.cohort
        plan = self._store.plan
        return (
            f"<StudyResult of {'the simulated cohort' if cohort.simulated else cohort.name}: "
            f"{', '.join(plan.methods)}; {', '.join(plan.splits)}; "
            f"n = {self.subjects['subject'].nunique()}>"
        )
