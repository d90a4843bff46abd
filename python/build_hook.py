"""Adds the shared libraries, the `moi` command and their notices to the wheel. `pyproject.toml` names this hook."""

import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NativeFiles(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            raise RuntimeError("libmoi cannot be installed in editable mode, as its library is not in the source tree")

        environment = {"CARGO": "cargo", "RUSTC": "rustc", **os.environ}
        listing = subprocess.check_output(["sh", "python/stage.sh"], cwd=self.root, env=environment)
        program, library, library_name, notices, solver = os.fsdecode(listing).splitlines()

        # A wheel cannot hold links, so the library is there once, under the name that linked programs look for.
        build_data["force_include"][library] = f"libmoi/lib/{library_name}"
        if Path(self.root, solver).is_file():
            build_data["force_include"][solver] = f"libmoi/lib/{Path(solver).name}"
        build_data["shared_scripts"][program] = Path(program).name
        build_data["force_include"][notices] = f"libmoi-{self.metadata.version}.dist-info/licenses/NOTICES"

        # The library does not link with Python, so one wheel serves all its versions.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
