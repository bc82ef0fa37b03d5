"""A study's methods paragraph, made from the options that ran and from who was scored.

Each function writes the sentences of one topic. The paragraph of HRV by stage shares two of them,
`beat_sentences` and `interval_sentence`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from pipeline.cohort.corrections_summary import count_corrections
from pipeline.cohort.inspections import count_inspections
from pipeline.cohort.manifest import Entry
from pipeline.ecg.beat_settings import BeatSettings
from pipeline.ecg.conditioning import CUTOFF_HZ, RATE
from pipeline.evaluation.claims.findings import join_sentences, records
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.fair_features import RHYTHM_SPANS_S, SINGLE_BEAT, WAVE_SPAN_S
from pipeline.evaluation.statistics import FEWEST_FOR_INTERVAL, Statistics
from pipeline.report.results import Results
from pipeline.rounding import and_listing, counted


def methods_paragraph(results: Results) -> str:
    analysed = _analysed_recordings(results)
    return join_sentences(
        _who_was_analysed(results, analysed),
        *_who_was_left_out(results),
        *beat_sentences(results.settings.beats, analysed, results.tables),
        *_gate(results),
        *_methods(results),
        *_calibration(results),
        *_splits(results),
        *_controls(results),
        *_measures(results),
        interval_sentence(results.settings.statistics),
        *_tests(results),
        *_fair_contest(results),
        _departures(results, analysed),
    )


def _analysed_recordings(results: Results) -> list[Entry]:
    scored = set(results.tables["subjects"]["subject"])
    lost_to_all_methods = {
        (row["subject"], row["recording"])
        for row in records(results.exclusions())
        if not row["method"]
    }
    return [
        entry
        for entry in results.cohort.entries
        if entry.subject in scored and (entry.subject, entry.recording) not in lost_to_all_methods
    ]


def _who_was_analysed(results: Results, analysed: list[Entry]) -> str:
    noun = "simulated recording" if results.cohort.simulated else "recording"
    subjects = results.tables["subjects"]["subject"].nunique()
    minutes = sum(entry.protocol.duration for entry in analysed) / 60
    return (
        f"We analysed {counted(len(analysed), noun)} of {counted(subjects, 'subject')} "
        f"({minutes:,.0f} min)."
    )


def _who_was_left_out(results: Results) -> Iterator[str]:
    left_out = results.exclusions_by_kind()
    was_scored = left_out["subject"].isin(set(results.tables["subjects"]["subject"]))
    wholly = left_out[~was_scored].drop_duplicates("subject")
    for why, subjects in wholly.groupby("reason", sort=False):
        yield f"We left out {counted(len(subjects), 'further subject')} ({why})."

    # Methods that lost equally many, for one reason and under one split, share a sentence.
    for (reason, split), rows in left_out[was_scored].groupby(["reason", "split"], sort=False):
        methods_by_loss = defaultdict(list)
        for method, lost in rows.groupby("method", sort=False):
            noun = "recording" if lost["recording"].iloc[0] else "subject"
            methods_by_loss[counted(len(lost), noun)].append(str(method))
        for loss, methods in methods_by_loss.items():
            text = f"We left out {loss}"
            if all(methods):  # An empty name stands for every method.
                text += f" for {', '.join(map(results.title, methods))}"
            if split:
                text += f" with {results.split_title(str(split))}"
            yield f"{text} ({reason})."


def beat_sentences(
    beats: BeatSettings, analysed: Sequence[Entry], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    """Say how the beats of the `analysed` recordings were found, judged and corrected."""
    rr_lists = sum(not entry.has_ecg for entry in analysed)
    has_ecg = rr_lists < len(analysed)
    if has_ecg and beats.on_device:
        yield str(beats.fiducials)
    elif has_ecg:
        yield (
            f"The ECG was low-passed at {CUTOFF_HZ:g} Hz, freed of mains hum and resampled to "
            f"{RATE} Hz. R peaks were found with {beats.r_peaks}, and the other five points of "
            f"each beat {beats.fiducials}."
        )
    if rr_lists:
        yield f"In {counted(rr_lists, 'recording')}, the beats came from a list of RR intervals."

    if beats.on_device:
        if rr_lists:  # The device judges the beats of an ECG itself.
            yield f"There, a beat was normal if {beats.rhythm}."
    elif has_ecg:
        yield (
            f"A beat was normal if {beats.rhythm}, and, in an ECG, its QRS complex correlated with "
            f"the person's template by at least {beats.rhythm.min_likeness:g}."
        )
    else:
        yield f"A beat was normal if {beats.rhythm}."

    if "signal_cautions" in tables:
        doubted = len(_rows_of(analysed, tables["signal_cautions"]))
        if doubted:
            yield (
                f"In {counted(doubted, 'recording')}, the signal did not look like an ECG at its "
                "stated sampling rate. A pulse wave or a train of flags served as an RR list."
            )
    if beats.movement.reject:
        yield "Beats during movement were rejected."
    can_be_reviewed = any(entry.source.kind in ("file", "joined") for entry in analysed)
    if "inspections" in tables and can_be_reviewed:
        yield count_inspections(_rows_of(analysed, tables["inspections"]), len(analysed))
    if "corrections_applied" in tables:
        yield count_corrections(_rows_of(analysed, tables["corrections_applied"]))


def _rows_of(entries: Sequence[Entry], table: pd.DataFrame) -> pd.DataFrame:
    names = [(entry.subject, entry.recording) for entry in entries]
    return table[pd.MultiIndex.from_frame(table[["subject", "recording"]]).isin(names)]


def _gate(results: Results) -> Iterator[str]:
    beats = results.settings.beats
    needs_waves = any(results.settings.method[name].needs_waves for name in results.methods)
    if needs_waves and not beats.on_device:
        yield f"Methods that time the waves kept a beat if {beats.gate}."


def _methods(results: Results) -> Iterator[str]:
    for name in results.methods:
        method = results.settings.method[name]
        text = f"{results.title(name)} {method.sentence()}"
        lengths = [str(length) for length in method.smoothing if length > 1]
        if lengths:
            text += f", and is also given after a trailing mean of {' and '.join(lengths)} scores"
        yield f"{text}."
    if any(results.settings.method[name].reach_s for name in results.methods):
        yield "A window took the label of most of its beats."


def _calibration(results: Results) -> Iterator[str]:
    if any(results.settings.method[name].calibrated for name in results.methods):
        calibration = results.settings.calibration
        share = ""
        if calibration.share < 1:
            share = f"the first {100 * calibration.share:g}% of "
        yield (
            f"Calibrated methods took as reference {share}the stage '{calibration.stage}' of the "
            "recording or of the subject's nearest one that has it, or else "
            f"{share}the first {calibration.fallback_s:g} s."
        )
    if results.plan.hide_calibration:
        yield "Across subjects, no method was trained or scored on that span."


def _splits(results: Results) -> Iterator[str]:
    for split in results.splits:
        users = defaultdict(list)
        for method in results.methods:
            users[_classifier_in_words(results, method, split)].append(results.title(method))
        if len(users) == 1:
            (classifiers,) = users
        else:
            classifiers = "; ".join(
                f"{classifier} for {' and '.join(titles)}" for classifier, titles in users.items()
            )
        yield f"{results.settings.split[split].sentence()}, with {classifiers}."

    tried = []
    for used in results.classifiers(results.splits):
        tried += used.candidates()
    if any(candidate.family.scales for candidate in tried) and not results.plan.model:
        yield "Where features were scaled, that was fitted on training samples only."


def _classifier_in_words(results: Results, method: str, split: str) -> str:
    if results.plan.model:
        return results.plan.model
    candidates = results.classifier(method, split).candidates()
    if len(candidates) == 1:
        return candidates[0].family.phrase(candidates[0].value)
    families = dict.fromkeys(candidate.family.caption for candidate in candidates)
    if results.settings.split[split].selects_on_test_folds:
        where = "on the test folds themselves, as published, which flatters the winner"
    else:
        where = "in a search nested inside the training folds"
    return f"the best of {len(candidates)} classifiers ({', '.join(families)}) by F1 {where}"


def _controls(results: Results) -> Iterator[str]:
    controls = [CONTROLS[name] for name in results.tables["controls"]["control"].unique()]
    if controls:
        listed = "; ".join(control.sentence() for control in controls)
        text = f"Controls were scored under the same splits ({listed})"
        if any(control.needs_labels for control in controls):
            text += "; those that learn took boosted trees"
        yield f"{text}."
    sham = results.tables["sham"]
    if len(sham):
        (classifier,) = results.settings.classifier.for_sham().candidates()
        splits = " and ".join(map(results.split_title, sham["split"].unique()))
        yield (
            f"As a sham control with {splits}, a random run of each subject's non-stress samples, "
            "as long as their real share of stress, was called stress and scored by "
            f"{classifier.family.phrase(classifier.value)}; we give the mean of "
            f"{counted(results.settings.sham_draws, 'draw')}."
        )


def _measures(results: Results) -> Iterator[str]:
    detection = results.settings.detection
    yield from detection.sentences()
    yield f"Alarms followed the rule '{results.settings.rule}'."
    unusable = int(results.unusable_events().sum())
    if unusable:
        yield (
            f"The measures of detection leave out {counted(unusable, 'event')} that normal "
            f"intervals filled less than {detection.min_usable_percent:g}% of."
        )


def interval_sentence(statistics: Statistics) -> str:
    return (
        f"Measures were computed for each subject and then averaged. From {FEWEST_FOR_INTERVAL} "
        f"subjects on, a mean has Student's {100 * statistics.confidence:g}% interval, widened "
        f"where a bootstrap-t of {statistics.resamples:,} resamples showed skew."
    )


def _tests(results: Results) -> Iterator[str]:
    contest = results.contest
    if not results.can_conclude:
        yield "Every split could train on the neighbours of test samples, so no winner was named."
    elif contest.primary:
        opponents = defaultdict(list)
        for first, second in contest.pairs:
            opponents[results.title(first)].append(results.title(second))
        pairs = [f"{first} against {', '.join(others)}" for first, others in opponents.items()]
        yield (
            f"The {len(contest.primary)} primary comparisons were {', and '.join(pairs)}, in each "
            "smoothing, on the AUROC over common seconds and on the delay at the budget, with "
            f"{results.split_title(results.lead_split)}. A winner also had to be above its own "
            "chance level in a one-sided test."
        )
        if results.settings.primary:
            yield "Those pairs were named in the study's options."
    yield (
        "Tests were Wilcoxon's signed-rank test over subjects, at a level of "
        f"{results.settings.statistics.level:g}, with Holm's correction within a family: the "
        "primary comparisons, the methods against one control, the exploratory comparisons of one "
        "group and split on the methods' own samples, or those on their common seconds."
    )


def _fair_contest(results: Results) -> Iterator[str]:
    if "memory" in results.tables:
        memories_s = sorted(set(results.tables["memory"]["memory_s"]) - {SINGLE_BEAT})
        memories = and_listing([f"{memory_s:g}" for memory_s in memories_s])
        yield (
            f"For a comparison at equal memory ({memories} s), HBM's features and the heart rate "
            "were averaged over the length of W-HRV's window, and all got the same classifier; the "
            "tests, one family, were on each subject's mean over the memories that all methods had."
        )
    if "waves" in results.tables:
        spans = and_listing([str(span_s) for span_s in RHYTHM_SPANS_S])
        yield (
            "To see what the waves add, a scaled logistic regression got log RR and its running "
            f"means over {spans} s, with and without the means of QR, RT, QRS and QT over "
            f"{WAVE_SPAN_S} s, on the same beats."
        )


def _departures(results: Results, analysed: list[Entry]) -> str:
    settings = results.settings
    has_ecg = any(entry.has_ecg for entry in analysed)
    departures: list[str] = []
    if has_ecg:
        departures += settings.beats.departures
    for method in results.methods:
        departures += settings.method[method].departures()
    for split in results.splits:
        departures += settings.split[split].departures()
    if has_ecg and not settings.beats.movement.reject:
        departures.append("beats during movement were kept")
    if _skips_the_published_search(results):
        departures.append("the classifier was fixed beforehand, not chosen by the published search")
    return f"Departures from the sources: {'; '.join(dict.fromkeys(departures))}."


def _skips_the_published_search(results: Results) -> bool:
    """Tell whether a method that learns had only one kind of classifier under a published split."""
    splits = results.settings.split
    published = [name for name in results.splits if splits[name].selects_on_test_folds]
    for classifier in results.classifiers(published):
        candidates = classifier.candidates()
        families = {candidate.family.name for candidate in candidates}
        if len(families) == 1 and candidates[0].family.learns:
            return True
    return False
