"""The methods paragraph, made from the config that ran and from who was scored."""

from collections.abc import Iterator

from pipeline.cohort.manifest import Entry
from pipeline.evaluation.claims.findings import records
from pipeline.evaluation.controls import CONTROLS
from pipeline.evaluation.fair_features import RHYTHM_SPANS_S, SINGLE_BEAT, WAVE_SPAN_S
from pipeline.parts import Part
from pipeline.report.results import Results
from pipeline.report.sentences import beat_sentences, interval_sentence
from pipeline.rounding import and_listing, counted


def procedure(results: Results) -> str:
    steps = (
        _subjects, _beats, _methods, _splits, _controls, _measures, _statistics, _fair, _departures,
    )  # fmt: skip
    return " ".join(sentence for step in steps for sentence in step(results) if sentence)


def _analysed(results: Results) -> list[Entry]:
    scored = set(results.tables["subjects"]["subject"])
    lost = {
        (r["subject"], r["recording"]) for r in records(results.exclusions()) if not r["method"]
    }
    entries = [e for e in results.cohort.entries if e.subject in scored]
    return [e for e in entries if (e.subject, e.recording) not in lost]


def _subjects(results: Results) -> Iterator[str]:
    scored, left_out = set(results.tables["subjects"]["subject"]), results.exclusions_by_kind()
    entries = _analysed(results)
    recordings = counted(len(entries), "simulated " * results.cohort.simulated + "recording")
    yield (
        f"We analysed {recordings} of {counted(len(scored), 'subject')} "
        f"({sum(entry.protocol.duration for entry in entries) / 60:,.0f} min)."
    )
    wholly = left_out[~left_out["subject"].isin(scored)].drop_duplicates("subject")
    for reason, own in wholly.groupby("reason", sort=False):
        yield f"We left out {counted(len(own), 'further subject')} ({reason})."
    partly: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for key, own in left_out[left_out["subject"].isin(scored)].groupby(
        ["reason", "split", "method"], sort=False
    ):
        reason, split, method = map(str, key)
        who = counted(len(own), "recording" if own["recording"].iloc[0] else "subject")
        partly.setdefault((reason, split), {}).setdefault(who, []).append(method)
    for (reason, split), counts in partly.items():
        for who, methods in counts.items():
            scope = f" for {', '.join(map(results.title, methods))}" if all(methods) else ""
            scope += f" with {results.split_title(split)}" if split else ""
            yield f"We left out {who}{scope} ({reason})."


def _beats(results: Results) -> Iterator[str]:
    beats = results.settings.beats
    yield from beat_sentences(beats, _analysed(results), results.tables)
    times_waves = any(results.settings.method[name].needs_waves for name in results.methods)
    if times_waves and not beats.on_device:
        yield f"Methods that time the waves kept a beat if {beats.gate}."


def _methods(results: Results) -> Iterator[str]:
    settings = results.settings
    for name in results.methods:
        method = settings.method[name]
        smoothed = " and ".join(str(count) for count in method.smoothing if count > 1)
        also = f", and is also given after a trailing mean of {smoothed} scores" * bool(smoothed)
        yield f"{results.title(name)} {method.sentence()}{also}."
    if any(settings.method[name].reach_s for name in results.methods):
        yield "A window took the label of most of its beats."
    if any(settings.method[name].calibrated for name in results.methods):
        calibration = settings.calibration
        share = f"the first {100 * calibration.share:g}% of " * (calibration.share < 1)
        yield (
            f"Calibrated methods took as reference {share}the stage '{calibration.stage}' of the "
            "recording or of the subject's nearest one that has it, or else "
            f"{share}the first {calibration.fallback_s:g} s."
        )
    if results.plan.hide_calibration:
        yield "Across subjects, no method was trained or scored on that span."


def _splits(results: Results) -> Iterator[str]:
    for name in results.splits:
        users: dict[str, list[str]] = {}
        for method in results.methods:
            users.setdefault(_classifier(results, method, name), []).append(results.title(method))
        parts = (
            what + f" for {' and '.join(who)}" * (len(users) > 1) for what, who in users.items()
        )
        yield f"{results.settings.split[name].sentence()}, with {'; '.join(parts)}."
    used = (results.classifier(m, s) for m in results.methods for s in results.splits)
    scaled = any(tried.family.scales for classifier in used for tried in classifier.candidates())
    if scaled and not results.plan.model:
        yield "Where features were scaled, that was fitted on training samples only."


def _classifier(results: Results, method: str, split: str) -> str:
    if results.plan.model:
        return results.plan.model
    first, *others = results.classifier(method, split).candidates()
    if not others:
        return first.family.phrase(first.value)
    families = dict.fromkeys(candidate.family.caption for candidate in (first, *others))
    where = "in a search nested inside the training folds"
    if results.settings.split[split].selects_on_test_folds:
        where = "on the test folds themselves, as published, which flatters the winner"
    return f"the best of {len(others) + 1} classifiers ({', '.join(families)}) by F1 {where}"


def _controls(results: Results) -> Iterator[str]:
    if controls := [CONTROLS[name] for name in results.tables["controls"]["control"].unique()]:
        learning = "; those that learn took boosted trees" * any(c.needs_labels for c in controls)
        listed = "; ".join(control.sentence() for control in controls)
        yield f"Controls were scored under the same splits ({listed}){learning}."
    if len(sham := results.tables["sham"]):
        ((family, value),) = results.settings.classifier.for_sham().candidates()
        splits = " and ".join(map(results.split_title, sham["split"].unique()))
        yield (
            f"As a sham control with {splits}, a random run of each subject's non-stress samples, "
            f"as long as their real share of stress, was called stress and scored by "
            f"{family.phrase(value)}; we give the mean of "
            f"{counted(results.settings.sham_draws, 'draw')}."
        )


def _measures(results: Results) -> Iterator[str]:
    detection = results.settings.detection
    yield from detection.sentences()
    yield f"Alarms followed the rule '{results.settings.rule}'."
    if count := int(results.tables["subjects"].groupby("subject")["unusable_events"].max().sum()):
        yield (
            f"The measures of detection leave out {counted(count, 'event')} that normal intervals "
            f"filled less than {detection.min_usable_percent:g}% of."
        )


def _statistics(results: Results) -> Iterator[str]:
    statistics, contest = results.settings.statistics, results.contest
    yield interval_sentence(statistics)
    if not results.can_conclude:
        yield "Every split could train on the neighbours of test samples, so no winner was named."
    elif contest.primary:
        first, *others = map(results.title, contest.rivals)
        yield (
            f"The {len(contest.primary)} primary comparisons were {first} against "
            f"{', '.join(others)}, in each smoothing, on the AUROC over common seconds and on the "
            f"delay at the budget, with {results.split_title(results.lead_split)}. A winner also "
            "had to be above its own chance level in a one-sided test."
        )
    yield (
        "Tests were Wilcoxon's signed-rank test over subjects, at a level of "
        f"{statistics.level:g}, with Holm's correction within a family: the primary comparisons, "
        "the methods against one control, the exploratory comparisons of one group and split on "
        "the methods' own samples, or those on their common seconds."
    )


def _fair(results: Results) -> Iterator[str]:
    if "memory" in results.tables:
        memories = sorted(set(results.tables["memory"]["memory_s"]) - {SINGLE_BEAT})
        yield (
            f"For a comparison at equal memory ({and_listing([f'{m:g}' for m in memories])} s), "
            "HBM's features and the heart rate were averaged over the length of W-HRV's window, "
            "and all got the same classifier; the tests, one family, were on each subject's mean "
            "over the memories that all methods had."
        )
    if "waves" in results.tables:
        spans = and_listing([str(span_s) for span_s in RHYTHM_SPANS_S])
        yield (
            f"To see what the waves add, a scaled logistic regression got log RR and its running "
            f"means over {spans} s, with and without the means of QR, RT, QRS and QT over "
            f"{WAVE_SPAN_S} s, on the same beats."
        )


def _departures(results: Results) -> Iterator[str]:
    settings, beats = results.settings, results.settings.beats
    parts: list[Part] = [settings.method[name] for name in results.methods]
    parts += (settings.split[name] for name in results.splits)
    found = [departure for part in parts for departure in part.departures()]
    if any(entry.has_ecg for entry in _analysed(results)):
        found[:0] = beats.departures
        found += ["beats during movement were kept"] * (not beats.movement.reject)
    published = [name for name in results.splits if settings.split[name].selects_on_test_folds]
    tried = (results.classifier(m, s).candidates() for m in results.methods for s in published)
    if any(len({c.family.name for c in own}) == 1 and own[0].family.learns for own in tried):
        found.append("the classifier was fixed beforehand, not chosen by the published search")
    yield f"Departures from the sources: {'; '.join(dict.fromkeys(found))}."
