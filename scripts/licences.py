"""Usage: licences.py TOOL FOLDER. Writes the notices of what is compiled into the program.

TOOL is cargo-bundle-licenses. It finds those of the crates, but not of the files that two of them hold.
"""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from fontTools.ttLib import TTFont

LICENCE_RECORD = 13


def main(tool: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    command = [tool, "--format", "yaml", "--prefer", "MIT", "--output", str(folder / "rust-crates.yaml")]
    subprocess.run(command, check=True, env={**os.environ, "RUST_LOG": "error"})

    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--locked", "--format-version", "1"]))
    crates = {crate["name"]: Path(crate["manifest_path"]).parent for crate in metadata["packages"]}
    font = TTFont(next(crates["dejavu"].rglob("DejaVuSansCondensed.ttf")))
    (folder / "dejavu-fonts.txt").write_text(font["name"].getDebugName(LICENCE_RECORD), "utf-8")
    [swagger] = zipfile.Path(next(crates["utoipa-swagger-ui-vendored"].rglob("*.zip"))).iterdir()
    notices = [(swagger / name).read_text("utf-8") for name in ("NOTICE", "LICENSE")]
    (folder / "swagger-ui.txt").write_text("\n".join(notices), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
