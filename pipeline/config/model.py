"""`model=FILE` in a study: the file decides the method, the beat finder and the split."""

from pydantic import TypeAdapter

from pipeline.config.arguments import Override
from pipeline.config.composing import Composition
from pipeline.errors import InputError
from pipeline.evaluation.splits.external import External
from pipeline.methods.own_method import NAME
from pipeline.workflow.model_file import Recipe, load_model


def adopt_model(composition: Composition, overrides: list[Override]) -> None:
    if not (isinstance(path := composition.config.get("model"), str) and path):
        return
    try:
        recipe = load_model(path).recipe
    except InputError as error:
        composition.problems.append(str(error))
        return
    name = recipe.name if NAME.fullmatch(recipe.name) else recipe.method.kind
    options = TypeAdapter(Recipe).dump_python(recipe, mode="json")
    decided = options["beats"] | {
        "method": {name: options["method"]},
        "split": {External.kind: {"kind": External.kind}},
        "max_gap_s": recipe.max_gap_s,
    }
    composition.config |= decided
    composition.problems += [
        f"model={path} is scored as it was trained, as {name}. Drop {override}."
        for override in overrides
        if override.key.partition(".")[0] in (*decided, "classifier")
        and (override.key, override.names()) != ("method", [name])
    ]
