"""Writing a model as an Open-PSA fault tree, in the plain forms that strict readers take."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import astuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from sysrel.base.errors import InputError, LimitError
from sysrel.distributions.priors import Beta, Gamma, Lognormal, Normal, Truncated, Uniform
from sysrel.model.features import Feature, require
from sysrel.model.model import Model
from sysrel.model.parameters import Parameter
from sysrel.model.types import ComponentType
from sysrel.structure.gate import ALWAYS, Gate
from sysrel.structure.gates import GateStructure, as_gates
from sysrel.structure.modular.graph import is_and, is_or, simplified

MOST_NODES_WRITTEN = 200_000

_SUPPORTS = (
    Feature.SHOCKS | Feature.LOGS | Feature.FAILURE_AT_START | Feature.INCOHERENCE
    | Feature.RIGHT_TRUNCATION
)  # fmt: skip

_Reference = tuple[str, str]
"""The tag and the name of an event."""

_LAW_TAGS = {
    "constant": None,
    "exponential": "exponential",
    "weibull": "Weibull",
    "shifted_weibull": "Weibull",
}


def openpsa_text(model: Model) -> str:
    """Return the model's XML: shocks become basic events, and priors become deviates."""
    remedy = "give one design, with no repair, and a number or a prior for each parameter"
    require(model, "Open-PSA", _SUPPORTS, remedy)
    structure = model.structure
    if not isinstance(structure, GateStructure) and structure.diagram.size > MOST_NODES_WRITTEN:
        raise LimitError(
            f"this system's diagram has {structure.diagram.size:,} nodes, and each would be a "
            f"gate; the limit for export is {MOST_NODES_WRITTEN:,}"
        )
    writer = _Writer(model.name or "system")
    events = {name: writer.event(name) for name in model.source_of}
    for type_ in model.sources:
        writer.laws(type_, [events[name] for name in type_.components])
    references = []
    for name in structure.components:
        causes = [name, *(shock.name for shock in model.shocks if name in shock.hits)]
        inputs = [("basic-event", events[cause].attrib["name"]) for cause in causes]
        references.append(writer.gate(f"{name} lost", "or", inputs) if causes[1:] else inputs[0])
    writer.gates(as_gates(structure), references)
    indent(writer.root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(writer.root, "unicode")}\n'


class _Writer:
    def __init__(self, name: str) -> None:
        self._taken: dict[str, int] = {}
        self.root = Element("opsa-mef")
        self._tree = self._define(self.root, "fault-tree", name)
        self._taken.clear()
        self._data = SubElement(self.root, "model-data")

    def event(self, name: str) -> Element:
        return self._define(self._data, "basic-event", name)

    def gates(self, structure: GateStructure, components: Sequence[_Reference]) -> None:
        references = dict(enumerate(components))
        graph = simplified(structure.gates, len(components))
        for event, gate in graph.items():
            is_top = event == next(reversed(graph))
            name = structure.gate_names[event - len(components)] or ("top" if is_top else "gate")
            inputs = [references[one] for one in gate.inputs] or [self._house(gate == ALWAYS)]
            references[event] = self.gate(name, _connective(gate), inputs, gate.threshold)

    def gate(self, name: str, kind: str, inputs: list[_Reference], least: int = 0) -> _Reference:
        """Define a gate. Its inputs must differ, and an XOR may have only two."""
        while kind == "xor" and len(inputs) > 2:
            inputs = [self.gate(name, kind, inputs[:2]), *inputs[2:]]
        distinct: dict[_Reference, None] = {}
        for one in inputs:
            distinct[self.gate(one[1], "or", [one]) if one in distinct else one] = None
        definition = formula = self._define(self._tree, "gate", name)
        if len(inputs) > 1 or kind == "not":
            formula = SubElement(definition, kind, {"min": str(least)} if kind == "atleast" else {})
        for tag, event in distinct:
            SubElement(formula, tag, name=event)
        return "gate", definition.attrib["name"]

    def laws(self, type_: ComponentType, events: Sequence[Element]) -> None:
        """Give a type's events their law, through parameters that they share."""
        if type_.lifetime is None:
            return
        if (family := type_.life.family.name) not in _LAW_TAGS:
            raise InputError(
                f"type {type_.name!r} has a {family} lifetime, which Open-PSA cannot express; "
                "export takes constant, exponential and weibull lifetimes"
            )
        names = [self._parameter(parameter) for parameter in type_.parameters]
        tag = _LAW_TAGS[family]
        for event in events:
            law = SubElement(event, tag) if tag else event
            for name in names[1::-1] + names[2:]:  # a Weibull's scale comes before its shape
                SubElement(law, "parameter", name=name)
            if family == "weibull":
                SubElement(law, "float", value="0")
            if tag:
                SubElement(law, "system-mission-time")

    def _parameter(self, parameter: Parameter) -> str:
        holder = definition = self._define(self._data, "parameter", parameter.name)
        if isinstance(parameter.setting, int | float):
            numbers: Sequence[float] = [parameter.setting]
        else:
            tag, numbers = _deviate(parameter)
            holder = SubElement(definition, tag)
        for number in numbers:
            SubElement(holder, "float", value=repr(float(number)))
        return definition.attrib["name"]

    def _house(self, occurs: bool) -> _Reference:
        definition = self._define(self._data, "house-event", "always" if occurs else "never")
        SubElement(definition, "constant", value=str(occurs).lower())
        return "house-event", definition.attrib["name"]

    def _define(self, parent: Element, kind: str, name: str) -> Element:
        """Add a definition under a name that the format allows; a label keeps the original."""
        ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"\W{2,}|[^\w-]", "_", ascii_name).strip("-")
        unique = stem = stem if re.match(r"[A-Za-z_]", stem) else f"_{stem}"
        while unique.casefold() in self._taken:
            self._taken[stem.casefold()] += 1
            unique = f"{stem}_{self._taken[stem.casefold()]}"
        self._taken[unique.casefold()] = 1
        definition = SubElement(parent, f"define-{kind}", name=unique)
        if unique != name and kind != "gate" and name.isprintable():
            SubElement(definition, "label").text = name
        return definition


def _connective(gate: Gate) -> str:
    return "or" if is_or(gate) else "and" if is_and(gate) else gate.kind


def _deviate(parameter: Parameter) -> tuple[str, Sequence[float]]:
    prior = parameter.setting
    match prior.whole if isinstance(prior, Truncated) else prior:
        case Gamma(shape, rate):
            return "gamma-deviate", (shape, 1 / rate)
        case Lognormal() | Normal() | Uniform() | Beta() as same:
            return f"{type(same).__name__.lower()}-deviate", astuple(same)
    what = f"the prior {prior}" if prior else "no value"
    raise InputError(
        f"{parameter.name} has {what}, which Open-PSA cannot express; give it a number, or a "
        "lognormal, gamma, normal, uniform or beta prior"
    )
