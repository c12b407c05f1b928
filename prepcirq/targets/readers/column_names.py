"""What the name of a column says that it holds."""

import functools
import re
import unicodedata
from typing import Literal

Role = Literal["label", "index", "real", "imaginary", "value", "magnitude", "phase", "probability"]

# In order of precedence: "real amplitude" is a real part, and "state index" an index.
_WORDS: dict[Role, str] = {
    "imaginary": r"im|imag|imagin\w+|imagpart",
    "real": r"re|real|reale|realpart|realteil|reel\w*",
    "phase": r"phases?|arg|argument|angle|winkel|fase",
    "probability": r"(prob|probs|probab\w+|wahrsch\w+)\b(?!\W*amp)|counts?|shots|freq\w*"
    r"|percent\w*|proportions?|populations?|squared",
    "magnitude": r"abs|mag|magnitude|modulus|module|betrag",
    "index": r"index|indices|indice|idx|id|nr|row|position|unnamed|decimal",
    "value": r"amps?|ampl\w*|[ck]oeff?\w*|values?|wert|valeur|valor|psi|ψ|(state)?vector",
    "label": r"states?|bit ?strings?|bits|basis\w*|kets?|keys?|labels?|outcomes?|binary"
    r"|zustand|etat|estado|stato",
}
_WHOLE_NAMES: dict[str, Role] = {
    **dict.fromkeys(["#", "i", "k", "n", "no", "no."], "index"),
    "p": "probability",
}


@functools.lru_cache(maxsize=256)
def role_of(name: str) -> Role | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_\d]", " ", name[:80])
    bare = "".join(c for c in unicodedata.normalize("NFD", spaced) if not unicodedata.combining(c))
    if re.search(r"\|\s*(\^|\*\*)\(?2", name):
        return "probability"
    if len(bare.split()) > 4 or re.match(r"[-+(]*\.?\d", name):  # A sentence, or a number.
        return None
    for role, words in _WORDS.items():
        if re.search(rf"\b(?:{words})\b", bare.lower()):
            return role
    return _WHOLE_NAMES.get(name.lower())
