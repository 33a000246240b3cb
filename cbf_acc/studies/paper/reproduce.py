"""Compute everything, and write the figures and the page into a folder."""

from pathlib import Path
from tempfile import TemporaryDirectory

from cbf_acc.errors import InputError, require
from cbf_acc.sim.loop import Progress
from cbf_acc.studies.figures import save
from cbf_acc.studies.outputs import is_signed
from cbf_acc.studies.paper.fit import FIT_FILE, fit_and_validate, shipped_fit
from cbf_acc.studies.paper.results import Results, compute

PAGE = "index.html"
SIGNATURE = '<meta name="generator" content="cbf-acc reproduce">'


def holds_reproduction(folder: Path) -> bool:
    return is_signed(folder / PAGE, SIGNATURE)


def reproduce(folder: Path, progress: Progress, refit: bool = False) -> Results:
    """An earlier reproduction in `folder` is replaced. No other file is, and a failed run changes nothing."""
    require("matplotlib", "Drawing the paper's figures")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give --out a folder")
    _refuse_to_overwrite(folder, [PAGE, FIT_FILE])
    folder.mkdir(parents=True, exist_ok=True)
    fitted = 0.9 if refit else 0.0
    computed = 0.5 * (fitted + 1.0)
    with TemporaryDirectory(dir=folder, prefix=".reproduce-") as name:
        fit = fit_and_validate(_share(progress, 0.0, fitted)) if refit else shipped_fit()
        results = compute(fit, _share(progress, fitted, computed))
        _write(results, Path(name), _share(progress, computed, 1.0))
        files = list(Path(name).iterdir())
        _refuse_to_overwrite(folder, [file.name for file in files])
        for file in files:
            file.replace(folder / file.name)
    return results


def _write(results: Results, folder: Path, progress: Progress) -> None:
    from cbf_acc.studies.paper.contents import Picture, contents
    from cbf_acc.studies.paper.page import render

    sections = contents(results)
    pictures = [part for _, parts in sections for part in parts if isinstance(part, Picture)]
    for number, picture in enumerate(pictures):
        progress(number / len(pictures), f"drawing {picture.file}")
        save(picture.draw(results), folder / picture.file)
    (folder / FIT_FILE).write_text(results.fit.to_json())
    (folder / PAGE).write_text(render(sections, SIGNATURE), encoding="utf-8")


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    taken = [name for name in names if (folder / name).exists()]
    if taken and not holds_reproduction(folder):
        raise InputError(f"{folder / taken[0]} exists and is not from `reproduce`; give --out another folder")


def _share(progress: Progress, begin: float, end: float) -> Progress:
    return lambda fraction, text: progress(begin + fraction * (end - begin), text)
