"""The built-in methods, and the types that options are checked against."""

from typing import TYPE_CHECKING

from pipeline.methods.contract import Method
from pipeline.methods.foreign.function import FeatureMethod
from pipeline.parts import any_kind, find_parts

METHODS: dict[str, type[Method]] = find_parts("pipeline.methods", Method)

if TYPE_CHECKING:
    BuiltInMethod = Method
    AnyMethod = Method
else:
    BuiltInMethod = any_kind(METHODS.values())
    """What a model file may hold: nothing that names code."""
    AnyMethod = any_kind([*METHODS.values(), FeatureMethod])


def title_of(name: str, method: Method) -> str:
    """A method that the user named goes by that name."""
    return method.title if name == method.kind else name


def check_one_method(methods: dict[str, Method]) -> None:
    if len(methods) > 1:
        raise ValueError("this command takes one method, such as method=hbm")
