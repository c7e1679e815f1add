"""What is needed to repeat a run: the command, how each file was read, and the model."""

from dataclasses import replace

import sysrel
from sysrel.base.arrays import Row, draw_count
from sysrel.base.level import USUAL
from sysrel.display.blocks import Block, Code, Facts, Text
from sysrel.display.describe.fit import reading_facts, run_facts
from sysrel.display.fit_view import FitView
from sysrel.formats.result.saved_model import pack_model
from sysrel.formats.toml_text import toml_text
from sysrel.inference.posterior import B_LIVES
from sysrel.inference.registry import DEFAULT_METHOD

_MOST_FILES = 50
_LONGEST_MODEL = 300_000  # characters


def repeat_section(view: FitView) -> list[Block]:
    """List the settings and the inputs."""
    readings = view.model.data
    rest = f"{len(readings) - _MOST_FILES:,} more files were read; the saved result lists them."
    return [
        Code("Command", _command(view)),
        Facts("Run", _run(view)),
        *map(_reading, readings[:_MOST_FILES]),
        Text(rest if len(readings) > _MOST_FILES else "", "note"),
        _model(view),
    ]


def _command(view: FitView) -> str:
    posterior = view.posterior
    times = ",".join(f"{time:.10g}" for time in view.answers.times)
    flags = [f"--seed {posterior.seed}"]
    flags += [f"--ess {posterior.ess}"] * (not posterior.is_likelihood_fit)
    flags += [f"--method {posterior.method}"] * (posterior.method != DEFAULT_METHOD)
    flags += [f"--option {name}={value}" for name, value in posterior.options.items()]
    flags += [f"--times {times}"] * view.model.is_timed
    if percents := posterior.details.get(B_LIVES):
        flags.append(f"--b-lives {','.join(f'{percent:.10g}' for percent in percents)}")
    flags += [f"--level {view.level.value:g}"] * (view.level.value != USUAL.value)
    flags += ["--one-sided"] * view.level.one_sided
    return f"sysrel fit MODEL {' '.join(flags)}"


def _run(view: FitView) -> list[tuple[str, str, str]]:
    facts = [("Page made by", f"sysrel {sysrel.__version__}", ""), *run_facts(view)]
    if view.posterior.draws and not view.posterior.is_likelihood_fit:
        total, drawn = (draw_count(one.values()) for one in (view.posterior, view.plots.fewer))
        remark = f"(the curves use {drawn:,}; the ranking may use fewer)"
        facts.append(("Draws", f"{total:,}", remark))
    return facts


def _reading(reading: Row) -> Facts:
    told = reading_facts(reading)
    return replace(told, facts=[*told.facts, ("digest", reading["digest"], "")])


def _model(view: FitView) -> Block:
    text = toml_text(pack_model(view.model)["tables"]) if view.model.document else ""
    if not 0 < len(text) <= _LONGEST_MODEL:
        return Text("The model is too long to list here. The saved result holds it.", "note")
    return Code("The model, without its [[data]] tables", text)
