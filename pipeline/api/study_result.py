"""A finished study, in memory."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pipeline.api.labelled_tables import labelled_beats, labelled_samples
from pipeline.errors import InputError, listing
from pipeline.execution.parallel import LocalEngine
from pipeline.files.path_argument import as_path_text
from pipeline.methods.own_method import FeatureMethod
from pipeline.study import paths
from pipeline.study.results_folder import new_results, start_store
from pipeline.study.settings import StudySettings
from pipeline.study.store import Store
from pipeline.study.to_mlflow import log_as_asked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyResult:
    """What `run_study` returns. Each table is a new DataFrame with the columns of its file.

    In a notebook it shows the answers, the cautions and Table II, and `print` gives them as text.

    Attributes
    ----------
    beats : DataFrame
        Every beat, with the cohort's corrections applied: ``subject``, ``recording``, ``stage``,
        ``label`` (``stress``, ``non-stress`` or ``ignore``), and the columns of `find_beats`. It is
        made anew each time, so keep a large one in a variable.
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
    def beats(self) -> pd.DataFrame:
        return labelled_beats(self._store)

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

    def samples(self, method: str | FeatureMethod) -> pd.DataFrame:
        """Give the features from which a method's scores were made.

        Parameters
        ----------
        method : str or FeatureMethod
            One of the study's methods, such as ``"hbm"``.

        Returns
        -------
        DataFrame
            A row a beat or window: ``subject``, ``recording``, ``stage``, ``label`` (``stress`` or
            ``non-stress``), ``time`` and the features. Ignored time has no rows. A window has the
            stage that holds most of it, among those with its label. A feature that is named like
            one of the first four columns gets ``feature:`` before its name.
        """
        name = method.name if isinstance(method, FeatureMethod) else method
        methods = self._store.plan.methods
        if not (isinstance(name, str) and name in methods):
            raise InputError(
                f"This study ran no method {name!r:.60}. Choose from: {listing(methods)}."
            )
        return labelled_samples(self._store, name)

    def plot(self, name: str = "overview") -> "Figure":
        """Draw a figure of the report. It shows in a notebook, and ``savefig`` saves it.

        Parameters
        ----------
        name : str
            The name of its file in ``reports/figures``, such as ``"overview"``, ``"roc"`` or
            ``"hrv_stages"``. A subject's is ``"subjects/P01"``. Any other name lists them all.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from pipeline.report.notebook import draw_figure

        return draw_figure(self._settings, self._store, name)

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
        from pipeline.report.notebook import as_text

        cohort = self._store.cohort
        plan = self._store.plan
        return (
            f"<StudyResult of {'the simulated cohort' if cohort.simulated else cohort.name}: "
            f"{', '.join(plan.methods)}; {', '.join(plan.splits)}; "
            f"n = {self.subjects['subject'].nunique()}>\n\n{as_text(self._settings, self._store)}"
        )

    def _repr_html_(self) -> str:
        from pipeline.report.notebook import as_html

        return as_html(self._settings, self._store)
