"""How every benchmark reports its figures and judges its targets."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import typer

from tvws_shared.cli import print_json

CheckFlag = Annotated[bool, typer.Option("--check", help="Exit 1 if a target is missed.")]


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    relation: Literal["at least", "at most"]
    bound: float

    @property
    def met(self) -> bool:
        """A NaN meets nothing."""
        if self.relation == "at least":
            return bool(self.value >= self.bound)
        return bool(self.value <= self.bound)


def conclude(
    figures: Mapping[str, float], targets: Sequence[Target], *, check: bool, as_json: bool
) -> None:
    if as_json:
        verdicts = [asdict(t) | {"value": float(t.value), "met": t.met} for t in targets]
        print_json({"figures": {k: float(v) for k, v in figures.items()}, "targets": verdicts})
    else:
        width = max(map(len, [*figures, *(target.name for target in targets)]))
        for name, value in figures.items():
            print(f"{name:<{width}}  {value:>10.5g}")
        for t in targets:
            verdict = "met" if t.met else "MISSED"
            print(f"{t.name:<{width}}  {t.value:>10.5g}  {t.relation} {t.bound:g}: {verdict}")
    if check and not all(target.met for target in targets):
        raise typer.Exit(1)
