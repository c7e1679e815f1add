"""Many models in one fit, where one that fails does not lose the others."""

import traceback
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from sysrel.api.cluster import lost_work
from sysrel.api.fit_result import FitResult, check_fit_folder
from sysrel.api.models import ModelSource
from sysrel.api.result import Result
from sysrel.base import progress
from sysrel.base.arrays import Row
from sysrel.base.errors import InputError, LimitError, SysrelError
from sysrel.display.blocks import Block, Text
from sysrel.formats.model.implied import Implied
from sysrel.formats.result.authorship import is_plain
from sysrel.model.model import Model

FitOne = Callable[[Model | Implied], FitResult]
Outcome = FitResult | SysrelError


class _UnexpectedError(SysrelError):
    """An error that sysrel did not raise on purpose, kept from stopping the other models."""

    exit_status = 1


@dataclass(frozen=True, eq=False)
class FitBatch(Result, Mapping[str, FitResult]):
    """The results of several models by name, and the `errors` of those that have none.

    >>> import sysrel
    >>> seal = sysrel.build_model(types={"seal": {"lifetime": "exponential", "rate": 0.01}})
    >>> batch = sysrel.fit({"seal": seal, "lost": "no-such-model.toml"})
    >>> list(batch), list(batch.errors)
    (['seal'], ['lost'])
    """

    _results: Mapping[str, FitResult]
    errors: Mapping[str, SysrelError]

    def __getitem__(self, name: str) -> FitResult:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of all the results, each after the name of its model."""
        return tuple(f"{name}: {text}" for name, one in self.items() for text in one.warnings)

    def _content(self) -> Row:
        return {
            "results": {name: result._content() for name, result in self.items()},
            "errors": {name: str(error) for name, error in self.errors.items()},
        }

    def _blocks(self) -> Iterator[Block]:
        for name, result in self.items():
            yield from (Text(f"== {name} =="), *result._blocks())


def named_models(models: Any) -> dict[str, ModelSource] | None:
    """Return several models by name, or None for one, such as the files of one fault tree."""
    if isinstance(models, Mapping):
        return {str(name): model for name, model in models.items()}
    if not isinstance(models, list | tuple) or not any(map(_stands_alone, models)):
        return None
    return dict(zip(_names(models), models, strict=True))


def _stands_alone(model: Any) -> bool:
    from sysrel.formats.systems.openpsa import SUFFIXES

    return not isinstance(model, str | Path) or Path(model).suffix.casefold() not in SUFFIXES


def _names(models: Sequence[Any]) -> list[str]:
    """Name files by their stems, with their folders where those are needed to tell them apart."""
    paths = [Path(m).absolute() if isinstance(m, str | Path) else None for m in models]
    stems = Counter(path.stem for path in paths if path)
    names = [
        (path.stem if stems[path.stem] == 1 else f"{path.parent.name}-{path.stem}")
        if path
        else (model.name if isinstance(model, Model) else "") or "model"
        for model, path in zip(models, paths, strict=True)
    ]
    counts = Counter(name.casefold() for name in names)
    return [f"{n}-{i}" if counts[n.casefold()] > 1 else n for i, n in enumerate(names, start=1)]


def fit_each(
    models: Mapping[str, ModelSource],
    read: Callable[[Any], Model | Implied],
    fit_one: FitOne,
    out: Path | None,
    executor: Executor | None,
) -> FitBatch:
    """Read the models here, fit each wherever there is room, and write it as soon as it is done."""
    if out and (odd := [name for name in models if not is_plain(name)]):
        raise InputError(f"{odd[0]!r} cannot name a folder; give the model a plainer name", "out")
    outcomes: dict[str, Outcome] = {}
    loaded: dict[str, Model | Implied] = {}
    for name, source in models.items():
        model = _attempt(partial(read, source))
        (outcomes if isinstance(model, SysrelError) else loaded)[name] = model
    # Only now, since one model's folder may hold what another has read.
    for name in list(loaded):
        if out and (refusal := _attempt(partial(check_fit_folder, out / name, loaded[name]))):
            outcomes[name] = refusal
            del loaded[name]
    with progress.task("Models") as advance:
        for name, outcome in _finished(loaded, fit_one, executor):
            if out and isinstance(outcome, FitResult):
                outcome = _attempt(partial(outcome.write, out / name)) or outcome
            outcomes[name] = outcome
            advance(len(outcomes) / len(models))
    ordered = [(name, outcomes[name]) for name in models]
    return FitBatch(
        {name: one for name, one in ordered if isinstance(one, FitResult)},
        {name: one for name, one in ordered if isinstance(one, SysrelError)},
    )


def _finished(
    models: Mapping[str, Model | Implied], fit_one: FitOne, executor: Executor | None
) -> Iterator[tuple[str, Outcome]]:
    work = {name: partial(_answered, fit_one, model) for name, model in models.items()}
    if executor is None:
        yield from ((name, _attempt(job)) for name, job in work.items())
        return
    futures = {executor.submit(_attempt, job): name for name, job in work.items()}
    try:
        yield from ((futures[future], _outcome(future)) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def _answered(fit_one: FitOne, model: Model | Implied) -> FitResult:
    result = fit_one(model)
    result.to_dict()  # works out the curves on the worker, and keeps them
    return result


def _outcome(future: Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except Exception as error:  # the executor's own, since `_attempt` returns those of the work
        return LimitError(lost_work(error))


def _attempt(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except SysrelError as error:
        return error
    except MemoryError:
        return LimitError("this model needs more memory than is free")
    except Exception:
        return _UnexpectedError(f"a bug stopped this model:\n{traceback.format_exc()}")
