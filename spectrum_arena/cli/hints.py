"""Commands for the user to paste, quoted for the shells of their system."""

import os
import re
import shlex
from pathlib import PurePath

WINDOWS = os.name == "nt"


def command_hint(words: str, path: PurePath) -> str:
    """`spectrum-arena WORDS PATH`. On Windows it suits both cmd and PowerShell, or gives each's."""
    start, name = f"spectrum-arena {words}", str(path)
    if name.startswith("-"):  # or it would be read as an option
        name = f"./{name}"
    if not WINDOWS:
        return f"{start} {shlex.quote(name)}"
    if re.fullmatch(r"[\w.:/\\-]+", name):
        return f"{start} {name}"
    name = re.sub(r"\\$", r"\\.", name)  # a last backslash would escape the closing quote
    if not re.search("[%$`“”„]", name):
        return f'{start} "{name}"'
    # Inside double quotes, cmd expands the first of those and PowerShell acts on the others.
    for_cmd = name.replace("%", '"^%"')
    for_powershell = re.sub("['‘’‚‛]", r"\g<0>\g<0>", name)
    return f"{start} \"{for_cmd}\" (cmd) or {start} '{for_powershell}' (PowerShell)"
