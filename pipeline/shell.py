"""Commands that we print for the user to paste, quoted for this computer's shell."""

import re
import shlex
import sys
from pathlib import Path, PureWindowsPath

_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")
_BACKSLASHES_BEFORE_A_QUOTE = re.compile(r'(\\+)(?="|\Z)')


def shell_command(*words: str) -> str:
    """Join the words into a line from which the shell gets the same words back."""
    if sys.platform == "win32":
        return " ".join(_quoted_for_windows(word) for word in words)
    return shlex.join(words)


def command_to_enter(folder: Path) -> str:
    """Give the command that makes this folder the current one."""
    if sys.platform == "win32" and PureWindowsPath(folder).drive:
        # In the Command Prompt, cd stays on the current drive without a word.
        return shell_command("pushd", str(folder))
    return shell_command("cd", str(folder))


def _quoted_for_windows(word: str) -> str:
    """Use double quotes, the only kind that both the Command Prompt and PowerShell know.

    Inside them the first still expands %NAME%, and the second $NAME. No spelling stops both.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # A single backslash would escape the quote after it, as at the end of "My Study\".
    word = _BACKSLASHES_BEFORE_A_QUOTE.sub(r"\1\1", word)
    return '"' + word.replace('"', '""') + '"'
