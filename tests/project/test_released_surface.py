"""No name, parameter, default or flag of a release may be lost. Never regenerate the records."""

import json
from pathlib import Path

import pytest

import surface

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


def breaks(before, now):
    """How a call that suited the parameters `before` could fail or change its meaning."""
    positional = [p for p in before if p[1].startswith("POSITIONAL")]
    known = {p[0] for p in before}
    yield from (f"lost or changed {p[0]}" for p in before if p not in now)
    if now[: len(positional)] != positional:
        yield "moved a positional parameter"
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR"):
            yield f"requires {name}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_is_lost(release):
    before, now = json.loads(release.read_text("utf-8")), surface.current()
    assert before["names"].keys() - now["names"].keys() == set()
    changes = {name: list(breaks(was, now["names"][name])) for name, was in before["names"].items()}
    assert {name: found for name, found in changes.items() if found} == {}
    assert before["flags"].items() - now["flags"].items() == set()


@pytest.mark.parametrize(
    "changed", [lambda a, c=2: 0, lambda a, b=3: 0, lambda a, c=0, b=2: 0, lambda a, b=2, *, c: 0]
)
def test_a_break_is_seen(changed):
    before = surface.parameters(lambda a, b=2: 0)
    assert list(breaks(before, surface.parameters(changed)))
    assert not list(breaks(before, surface.parameters(lambda a, b=2, *, c=0: 0)))
