"""Follows a page of the manual as a reader would."""

import os
import re
import sys
from pathlib import Path

from support import BUILD, ROOT, command


def follow(page):
    """Does what a page says, in order, and gives what its commands print.

    A block whose first comment is a file's name is saved under that name, and does nothing more.
    """
    names, printed = {}, ""
    shell = {
        "PATH": os.pathsep.join([str(BUILD / "bin"), str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(BUILD / "python"),
    }
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S):
        named = re.match(r"(?:#!.*\n)?(?://|#) (\w+\.\w+)\n", text)
        if named or language == "pdsl":
            Path(named[1] if named else "block.pdsl").write_text(text)
        if language == "pdsl":
            assert command("check", named[1] if named else "block.pdsl").stderr == ""
        elif language == "python" and not named:
            exec(text, names)
        elif language == "cpp":
            command("-std=c++17", "-fsyntax-only", f"-I{ROOT}/host/include", "-xc++", "-", program="g++", input=text)
        elif language == "sh":
            done = command("-ec", text, program="bash", env=shell)
            assert "warning" not in done.stderr
            printed += done.stdout
    return printed
