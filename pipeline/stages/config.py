"""Stage `config`: conf/ and params.yaml → data/config.yaml, which every later stage reads."""

import hashlib
import sys
from pathlib import Path

import yaml

from pipeline.checking import Config, flatten
from pipeline.config.params import overrides_of_params
from pipeline.config.study import compose_study, study_settings
from pipeline.errors import is_users_file
from pipeline.files.safe_writing import write_text
from pipeline.stages.project import CONF, OTHERS
from pipeline.workflow import paths
from pipeline.workflow.folder import as_yaml
from pipeline.workflow.model_archive import GENERAL, model_path


def run() -> None:
    overrides = overrides_of_params(Path("params.yaml"))
    composition = compose_study(overrides)
    settings = study_settings(composition, overrides)
    unasked = {
        "overrides": list(settings.overrides),
        "command": settings.command,
        "methods_named": settings.methods_named,
        "recorded": settings.recorded,
        "own_code": _own_code(composition.config),
    }
    write_text(Path(paths.CONFIG), as_yaml(composition.config | unasked))
    write_text(Path(paths.METHODS), as_yaml(_by_stage(composition.config["method"])))


def _by_stage(methods: Config) -> Config:
    """Every stage has an entry, because DVC needs each key that a stage lists."""
    names = yaml.safe_load(Path("dvc.yaml").read_bytes())["stages"]["samples"]["foreach"]
    stages: Config = {name: {} for name in names}
    for name, options in methods.items():
        stages[name if name in stages else OTHERS][name] = options
    return stages


def _own_code(config: Config) -> str:
    """A digest of the Python files in conf/ and of the model, so that a change reruns stages."""
    models = [model_path(config["model"])] if config["model"] else []
    for model in (m for m in models if m != GENERAL and not m.resolve().is_relative_to(CONF)):
        print(f"Warning: DVC misses changes to {model}. Move it into conf/.", file=sys.stderr)
    for key, name in flatten(config):
        module = sys.modules.get(str(name).rpartition(".")[0])
        file = getattr(module, "__file__", None) or ""
        is_code = key.endswith((".function", "._target_")) and is_users_file(file)
        if is_code and not Path(file).resolve().is_relative_to(CONF):
            print(f"Warning: DVC misses edits to {file}. Move it into conf/.", file=sys.stderr)
    sources = b"".join(file.read_bytes() for file in [*sorted(CONF.rglob("*.py")), *models])
    return hashlib.sha256(sources).hexdigest()[:16]
