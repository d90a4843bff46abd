"""What PyPI and the licences ask of the wheel, and its extras in environments that have nothing else."""

import os
import re
import venv
from importlib import metadata
from pathlib import Path

import pytest
from support import CHECKOUT, output_of, python

import libmoi

[WHEEL] = Path(os.environ["CARGO_TARGET_DIR"], "dist").glob("libmoi-*.whl")
NOTICES = {file.name: file.read_text() for file in metadata.files("libmoi") if file.parent.name == "NOTICES"}

# For each extra, the page of the manual that uses it, a word from the last block to run, and what that prints.
EXAMPLES = {
    "cyipopt": ("solve.md", "to_cyipopt", "[3. 2. 1.] [3. 2. 1.]"),
    "pyomo": ("from-asl.md", "activate", "[0.75]"),
}


def test_auditwheel_confirms_the_tag() -> None:
    tag = WHEEL.stem.split("-")[-1]
    assert tag.startswith("manylinux_")
    report = " ".join(python("-m", "auditwheel", "show", WHEEL).split())
    [confirmed] = re.findall(r'consistent with the following platform tag: "(\w+)"', report)
    assert confirmed in tag.split(".")


def test_twine_accepts_it() -> None:
    assert "PASSED" in python("-m", "twine", "check", "--strict", WHEEL)


def test_each_crate_that_left_a_path_in_the_binaries_has_a_notice() -> None:
    """The messages of panics name their source files, those of the standard library's crates under /rust/deps."""
    files = [*Path(libmoi.library_path()).parent.iterdir(), Path(libmoi.command_path())]
    binaries = b"".join(file.read_bytes() for file in files)
    crates = set(re.findall(r"(/rust/deps)?/([a-z][\w-]*)-(\d+\.\d+\.\d+)/src/", binaries.decode("latin-1")))
    assert {"quick-xml", "clap_builder", "addr2line", "faer"} <= {name for _, name, _ in crates}
    for is_of_rust, name, version in crates:
        if is_of_rust:
            assert f" {name}-" in NOTICES["rust.html"] + NOTICES["rust-further-crates.html"]
        else:
            assert f"======== {name} {version}\n" in NOTICES["crates.txt"] + NOTICES["solver-crates.txt"]


def test_each_notice_has_the_text_of_its_licence() -> None:
    notices = NOTICES["crates.txt"].split("\n======== ")[1:]
    # CC0 asks for no notice.
    assert [notice for notice in notices if "Licence: CC0-1.0\n" not in notice and "AS IS" not in notice] == []
    assert "Permission is hereby granted" in NOTICES["rust-MIT.txt"]
    assert "Eclipse Public License - v 2.0" in NOTICES["solver-ipopt.txt"]


@pytest.mark.parametrize("extra", metadata.metadata("libmoi").get_all("Provides-Extra"))
def test_an_extra_runs_the_manuals_example_in_a_new_environment(extra: str, tmp_path: Path) -> None:
    page, word, expected = EXAMPLES[extra]
    blocks = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs" / page).read_text(), re.DOTALL)
    last = max(place for place, block in enumerate(blocks) if word in block)

    venv.create(tmp_path, symlinks=True)
    interpreter = tmp_path / "bin" / "python"
    python("-m", "pip", "--python", interpreter, "install", "--no-compile", f"{WHEEL}[{extra}]")
    assert expected in output_of(interpreter, "-c", "".join(blocks[: last + 1]), cwd=tmp_path).splitlines()
