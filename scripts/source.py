"""The crates in Cargo.lock, as a source archive and debian/copyright need them.

    source.py vendor DIRECTORY    puts them in DIRECTORY/vendor, and has cargo use those alone
    source.py copyright           prints debian/copyright as it should be
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

Crate = dict[str, Any]

TARGETS = ["x86_64-unknown-linux-gnu", "i686-unknown-linux-gnu", "aarch64-unknown-linux-gnu", "armv7-unknown-linux-gnueabihf"]
# No build reads these, and they may hold other people's samples under terms of their own.
NOT_BUILT = ["tests", "testdata", "benches", "fuzz", ".github"]
# Debian's names, where they differ from SPDX's.
DEBIAN_NAMES = {
    "MIT": "Expat",
    "BSD-2-Clause": "BSD-2-clause",
    "BSD-3-Clause": "BSD-3-clause",
    "GPL-3.0-only": "GPL-3",
    "LGPL-2.1-or-later": "LGPL-2.1+",
}
NOTICE = re.compile(r"^\W*Copyright\s+(?:\([cC]\)|©|(?=\d{4}|The ))\s*(.*[A-Za-z].*)", re.MULTILINE)
CONFIG = """\
[source.crates-io]
replace-with = "vendor"

[source.vendor]
directory = "vendor"

[net]
offline = true
"""


def cargo(*arguments: str) -> str:
    return subprocess.run(["cargo", *arguments, "--locked", "--quiet"], check=True, stdout=subprocess.PIPE, text=True).stdout


def crates(*options: str) -> dict[str, Crate]:
    """By the name of each one's directory in vendor/."""
    packages = json.loads(cargo("metadata", "--format-version=1", *options))["packages"]
    return {f"{crate['name']}-{crate['version']}": crate for crate in packages if crate["source"]}


def vendor(root: Path) -> None:
    cargo("vendor", "--versioned-dirs", str(root / "vendor"))
    for_linux = crates(*(f"--filter-platform={target}" for target in TARGETS))
    for folder in (root / "vendor").iterdir():
        checksums = folder / ".cargo-checksum.json"
        package = json.loads(checksums.read_text())["package"]
        # Cargo wants every manifest of the lock file, but Windows' crates also hold binaries.
        for path in folder.iterdir():
            if path.name in NOT_BUILT or (folder.name not in for_linux and path.is_dir()):
                shutil.rmtree(path)
        if folder.name not in for_linux:
            (folder / "src").mkdir()
            (folder / "src/lib.rs").touch()
        # Debian's tools take it for what a failed patch left.
        (folder / "Cargo.toml.orig").unlink(missing_ok=True)
        # With files gone, only the sum of the crate as it was published can stay.
        checksums.write_text(json.dumps({"files": {}, "package": package}))
    (root / ".cargo").mkdir(exist_ok=True)
    (root / ".cargo/config.toml").write_text(CONFIG)


def holders(crate: Crate) -> list[str]:
    """From the notices in its licence files, or else from its manifest."""
    folder = Path(crate["manifest_path"]).parent
    files = [path for path in sorted(folder.iterdir()) if re.match("licen[cs]e|copy", path.name, re.I) and path.is_file()]
    notices = [found.strip() for path in files for found in NOTICE.findall(path.read_text(errors="replace"))]
    # A licence's own text has a sample notice, or its author's.
    notices = [notice for notice in notices if not re.search(r"yyyy|[<{]year|Free Software Foundation", notice)]
    return list(dict.fromkeys(notices)) or crate["authors"] or [f"The authors of {crate['name']}"]


def licence(crate: Crate) -> str:
    """An SPDX expression in Debian's syntax, where a comma stands for brackets."""
    expression = re.sub(r"\s*/\s*", " OR ", crate["license"] or "")
    expression = re.sub(r"^\(([^()]*)\) AND ", r"\1, AND ", expression)
    if not expression or "(" in expression:
        sys.exit(f"{crate['name']}: cannot put the licence {crate['license']!r} in Debian's terms")
    expression = re.sub(r" WITH (\S+)-exception", r" with \1 exception", expression)
    names = {**DEBIAN_NAMES, "OR": "or", "AND": "and"}
    return re.sub(r"[^\s,]+", lambda word: names.get(word[0], word[0]), expression)


def copyright_file(present: str) -> str:
    """Writes the crates' paragraphs anew. The rest, with the licences' texts, is kept by hand."""
    paragraphs = [paragraph for paragraph in present.strip().split("\n\n") if not paragraph.startswith("Files: vendor/")]
    own = [paragraph for paragraph in paragraphs if not paragraph.startswith("License:")]
    texts = {text.split("\n")[0].removeprefix("License: "): text for text in paragraphs if text not in own}
    vendored, used = [], set()
    for folder, crate in sorted(crates().items()):
        terms = licence(crate)
        for name in re.split(r",? (?:or|and) ", terms):
            used.add(name)
            if name not in texts:
                sys.exit(f"{folder} is under {name}: read that licence, and add its text to debian/copyright")
        owners = "\n ".join(holders(crate))
        vendored.append(f"Files: vendor/{folder}/*\nCopyright: {owners}\nLicense: {terms}")
    return "\n\n".join(own + vendored + [text for name, text in texts.items() if name in used])


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["vendor", directory]:
            vendor(Path(directory))
        case ["copyright"]:
            print(copyright_file(Path("debian/copyright").read_text()))
        case _:
            sys.exit(__doc__)
