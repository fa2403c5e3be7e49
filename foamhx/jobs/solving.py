"""One porous evaluation, stored if a folder is given."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from foamhx.case import Case, Design
from foamhx.porous import PorousModel, result_of
from foamhx.results import Result, RunFolder, design_fingerprint, open_folder, summarise, versioned


def solve_job(case: Case, design: Design, out: Path | None) -> dict[str, Any]:
    """The summary of `foamhx solve`."""
    model = PorousModel(case)
    job = ("solve", design_fingerprint(design), model.table.fingerprint)
    with open_folder(out, case, *job) if out else nullcontext() as folder:
        result = result_of(model, model.solve(design))
        if folder is None:
            return versioned(summarise(result))
        return folder.write_summary(summarise(result) | store(folder, "solved", design, result))


def store(folder: RunFolder, name: str, design: Design, result: Result) -> dict[str, str]:
    """Write a design and its fields; return the summary's keys for their paths in the folder."""
    files = {"file": f"designs/{name}.vtr", "fields_file": f"fields/{name}.vtr"}
    with folder.writing(files["file"]) as path:
        design.save(path)
    assert result._fields is not None
    with folder.writing(files["fields_file"]) as path:
        result._fields.write(path)
    return files
