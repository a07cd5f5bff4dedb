"""Writes certificates and the checker, and verifies a certificate."""

import json
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from pathlib import Path

from eeld.certificates import checker
from eeld.errors import EeldError

_VERDICTS = ("verified", "refuted", "unreadable")  # by exit code


@dataclass(frozen=True)
class Verification:
    """The checker's `verdict`, which is "verified", "refuted" or "unreadable", and the `report` that it prints."""

    verdict: str
    report: str

    @property
    def passed(self) -> bool:
        return self.verdict == "verified"

    @property
    def exit_code(self) -> int:
        return _VERDICTS.index(self.verdict)

    def __bool__(self) -> bool:
        return self.passed


def verify(path: str | PathLike[str]) -> Verification:
    """Check a certificate. If its system has the name of a built-in one, the report says whether it has its data."""
    code, lines = checker.verify(Path(path))
    if code == 0 and Path(path).is_file():  # a pipe cannot be read again
        lines[1:1] = _beside_the_built_in(Path(path))
    return Verification(_VERDICTS[code], "\n".join(lines))


def _beside_the_built_in(path: Path) -> list[str]:
    from eeld.formats import load_system, system_names

    stated = json.loads(path.read_bytes(), parse_float=Decimal)["problem"]["system"]
    if stated.get("name") not in system_names():
        return []
    known = json.loads(json.dumps(load_system(stated["name"]).to_dict()), parse_float=Decimal)
    compared = (stated.keys() | known.keys()) - {"description", "source"}
    differing = ", ".join(sorted(key for key in compared if stated.get(key) != known.get(key)))
    return [f"data       {f'DIFFER in {differing} from' if differing else 'those of'} the built-in {stated['name']}"]


def check_destination(path: Path) -> None:
    """Refuse to overwrite a file that is neither a certificate nor the checker, since it may be the user's data."""
    try:
        if path.exists() and path.stat().st_size:
            with path.open("rb") as file:
                if checker.FORMAT.rstrip("0123456789").encode() not in file.read(4000):
                    raise EeldError(f"{path} exists, and eeld did not write it: move it, or choose another name.")
    except OSError as error:
        raise _cannot_write(path, error) from None


def write(text: str, path: Path) -> None:
    check_destination(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_checker(path: Path) -> None:
    write(Path(checker.__file__).read_text(encoding="utf-8"), path)


def _cannot_write(path: Path, error: OSError) -> EeldError:
    return EeldError(f"Cannot write {path}: {error.strerror}. Choose another place.")
