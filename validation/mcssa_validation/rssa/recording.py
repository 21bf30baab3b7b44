"""R's answers on file, with the inputs and versions that they came from."""

import json
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from mcssa_framework import InputError
from mcssa_validation.rssa.bridge import Arrays
from mcssa_validation.rssa.cases import Case

SHIPPED = Path(__file__).with_name("recorded.npz")
_FORMAT = 1


@dataclass(frozen=True)
class Recording:
    answers: list[tuple[Case, Arrays]]
    r_version: str
    rssa_version: str


def save(recording: Recording, path: Path) -> None:
    """Write one compressed archive of plain arrays, with a JSON index. Nothing is pickled."""
    arrays: Arrays = {}
    index = []
    for number, (case, answer) in enumerate(recording.answers):
        arrays |= {f"{number} {key}": value for key, value in (answer | {"x": case.x}).items()}
        index.append([case.family, case.name, case.settings, list(answer)])
    header = {"R": recording.r_version, "Rssa": recording.rssa_version, "cases": index}
    arrays["index"] = np.array(json.dumps(header | {"format": _FORMAT}).encode())
    try:
        with path.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **arrays)
    except OSError as error:
        raise InputError(
            f"Cannot write the recording {path}: {error.strerror}. Name another file with "
            "`recording` (--recording)."
        ) from error


def load(path: Path) -> Recording:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            header = json.loads(arrays["index"].item())
            if header["format"] != _FORMAT:
                raise ValueError(f"it has format {header['format']}, not {_FORMAT}")
            answers = [
                (
                    Case(family, name, arrays[f"{number} x"], settings),
                    {key: arrays[f"{number} {key}"] for key in keys},
                )
                for number, (family, name, settings, keys) in enumerate(header["cases"])
            ]
            return Recording(answers, header["R"], header["Rssa"])
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        raise InputError(
            f"Cannot read the recording {path} ({error}). Make one with "
            "`mcssa validate rssa --record`, where Rssa is installed."
        ) from error
