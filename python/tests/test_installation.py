"""The wheel's files, and installing from a git URL."""

import ctypes
import os
import re
import shlex
import sys
from importlib import metadata
from pathlib import Path

from support import CHECKOUT, PAPER, output_of, python

import libmoi
from libmoi import _data, _diagnosis, _environment, _errors, _function, _library

HEADER = (Path(libmoi.include_dir()) / "moi.h").read_text()
CONSTANTS = {name: int(value) for name, value in re.findall(r"#define (MOI_\w+) (-?\d+)", HEADER)}


def test_the_package_is_the_installed_one_and_is_typed() -> None:
    package = Path(libmoi.__file__).parent
    assert package.is_relative_to(sys.prefix)
    assert (package / "py.typed").is_file()


def test_all_parts_have_one_version() -> None:
    version = metadata.version("libmoi")
    assert libmoi.__version__ == version
    assert f'#define MOI_VERSION "{version}"' in HEADER
    assert output_of(libmoi.command_path(), "--version") == f"moi {version}\n"


def test_the_command_is_beside_the_interpreter() -> None:
    assert Path(libmoi.command_path()).samefile(Path(sys.executable).with_name("moi"))


def test_all_headers_are_there() -> None:
    def contents(folder: Path) -> dict[str, bytes]:
        return {file.name: file.read_bytes() for file in folder.iterdir()}

    assert contents(Path(libmoi.include_dir())) == contents(CHECKOUT / "include")


def test_a_c_program_builds_with_the_printed_flags(tmp_path: Path) -> None:
    flags = shlex.split(python("-m", "libmoi", "--cflags", "--libs"))
    output_of("cc", CHECKOUT / "examples_c" / "quick_start.c", *flags, "-o", tmp_path / "program")
    # This is sin 1 + 6.
    assert "f = 6.84147\n" in output_of(tmp_path / "program", env={})


def test_the_signatures_are_those_of_the_header() -> None:
    def ctype(parameter: str) -> type:
        if parameter.startswith("const char *") and "**" not in parameter:
            return ctypes.c_char_p
        if "*" in parameter:
            return ctypes.c_void_p
        by_value = {"int": ctypes.c_int, "double": ctypes.c_double, "size_t": ctypes.c_size_t}
        callbacks = {"MoiProgress": _library.Progress, "MoiStringFunction": _library.StringFunction}
        return (by_value | callbacks)[parameter.split()[0]]

    declarations = dict(re.findall(r"^int (\w+)\(([^)]*)\);", HEADER, re.MULTILINE))
    for name, arguments in _library.ARGUMENTS.items():
        parameters = declarations[name].split(",")[1:]
        assert arguments == [ctype(parameter.strip()) for parameter in parameters], name


def test_the_constants_are_those_of_the_header() -> None:
    outcomes = {name: value for name, value in CONSTANTS.items() if name.startswith("MOI_OUTCOME_")}
    assert {f"MOI_OUTCOME_{outcome.name}": outcome.value for outcome in libmoi.Outcome} == outcomes
    for code, name in enumerate(_data._VARIABLE_TYPES):
        assert CONSTANTS[f"MOI_{name.upper()}"] == code
    for prefix, names in (("FINDING", _diagnosis.KINDS), ("SEVERITY", _diagnosis.SEVERITIES)):
        assert [CONSTANTS[f"MOI_{prefix}_{name.upper()}"] for name in names] == list(range(len(names)))
    for code, name in enumerate(_data._SUFFIX_TARGETS):
        assert CONSTANTS[f"MOI_SUFFIX_{name.upper()}"] == code
    assert (_environment.INFIX, _function.MESSAGE_SIZE) == (CONSTANTS["MOI_INFIX"], CONSTANTS["MOI_MESSAGE_SIZE"])
    assert (_environment.MINIMIZE, _environment.MAXIMIZE) == (CONSTANTS["MOI_MINIMIZE"], CONSTANTS["MOI_MAXIMIZE"])
    statuses = {value for name, value in CONSTANTS.items() if name.startswith("MOI_ERROR_")}
    assert set(_errors.CLASS_OF_STATUS) == statuses - {CONSTANTS["MOI_ERROR_INTERNAL"]}


def test_no_message_of_the_library_names_a_c_function_in_python() -> None:
    sources = [*(CHECKOUT / "src").rglob("*.rs"), *(CHECKOUT / "crates").rglob("*.rs")]
    messages = []
    for source in sources:
        if not {"bin", "capi", "tests"} & set(source.relative_to(CHECKOUT).parts):
            code = re.sub(r"^ *//.*", "", source.read_text(), flags=re.MULTILINE)
            messages += re.findall(r'[^"\n]*\bMoi[A-Z]\w+[^"\n]*', re.sub(r"\\\n *", "", code))
    functions = set(re.findall(r"^int (\w+)\(", HEADER, re.MULTILINE))
    named = [set(re.findall(r"\w+", _errors.in_python_terms(message))) & functions for message in messages]
    assert len(messages) > 5
    # Only LoadLinear and LoadNonLinear, on a model of another size, advise this one.
    assert set().union(*named) == {"MoiClear"}


def test_pip_installs_from_a_git_url(tmp_path: Path) -> None:
    """With the checkout's CARGO_TARGET_DIR, the build finds that these sources are compiled already."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    repository = tmp_path / "repository"
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    output_of("git", "init", repository, env=environment)
    output_of(*git, f"--work-tree={CHECKOUT}", "add", "--all", env=environment)
    output_of(*git, "commit", "-m", "The working tree", env=environment)

    folder = tmp_path / "installed here"
    python("-m", "pip", "install", "--no-deps", "--target", folder, f"git+{repository.as_uri()}", env=environment)
    script = "import libmoi, sys; print(libmoi.command_path()); print(libmoi.Model(sys.argv[1]).objective([0, 2]))"
    command, value = python("-c", script, PAPER, env={**environment, "PYTHONPATH": str(folder)}).splitlines()
    assert Path(command).is_relative_to(folder)
    assert output_of(command, "--version") == f"moi {libmoi.__version__}\n"
    # The objective is sin a + ab + 2b.
    assert float(value) == 4
