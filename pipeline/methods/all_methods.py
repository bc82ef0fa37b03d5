"""The built-in methods, as found in this folder, and the types that options are checked against."""

from typing import TYPE_CHECKING

from pipeline.methods.method import Method
from pipeline.methods.own_method import FeatureMethod
from pipeline.parts import any_kind, find_parts

METHODS: dict[str, type[Method]] = {
    kind: method
    for kind, method in find_parts("pipeline.methods", Method).items()
    if method is not FeatureMethod
}

if TYPE_CHECKING:
    BuiltInMethod = Method
    AnyMethod = Method
else:
    BuiltInMethod = any_kind(METHODS.values())
    """A model file may hold only these, since a user's own method names code to run."""
    AnyMethod = any_kind([*METHODS.values(), FeatureMethod])


def title_of(name: str, method: Method) -> str:
    """The name that the user gave the method, or else its own title."""
    return method.title if name == method.kind else name


def check_one_method(methods: dict[str, Method]) -> None:
    if len(methods) > 1:
        raise ValueError("this command takes one method, such as method=hbm")
