"""The controls that a study runs."""

from pipeline.evaluation.controls.contract import Control
from pipeline.parts import find_parts

CONTROLS: dict[str, Control] = {
    kind: control() for kind, control in find_parts("pipeline.evaluation.controls", Control).items()
}
