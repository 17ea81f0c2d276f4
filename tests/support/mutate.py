"""Seeded damage to files, for the tests that a reader ends in a model or an input error and in nothing else."""

import os
import re
from random import Random

ROUNDS = int(os.environ.get("ETNAM_FUZZ", 150))

_WORDS = [b"", b"0", b"-1", b"1e308", b"1e999", b"1e-320", b"nan", b"inf", b"99999999999999999999", b"999", b"1,5"]
_WORDS += [b"1.200", b".", b"true", b"|", b'"', b"\t", b";", b",", b":", b" ", b"\n", b"\r", b"\0", b"\xff", b"<", b">"]
_WORDS += ["²".encode(), "٣".encode(), b"END", b"ARCC", b"Origin", b"default", b"'=", b"x" * 5000, b"1" * 5000]


def mutated(data, seed):
    draw = Random(seed)
    for _ in range(draw.choice((1, 1, 2, 4))):
        data = draw.choice((_swap_word, _swap_word, _swap_word, _change_byte, _move_line, _cut))(data or b" ", draw)
    return data


def _swap_word(data, draw):
    words = list(re.finditer(rb"[\w.+-]+", data))
    if not words:
        return data
    word = draw.choice(words)
    new = draw.choice(_WORDS) if draw.random() < 0.6 else draw.choice(words)[0]
    # Padding keeps the rest of a card in its columns.
    return data[: word.start()] + (new.rjust(len(word[0])) if draw.random() < 0.5 else new) + data[word.end() :]


def _change_byte(data, draw):
    at = draw.randrange(len(data))
    return data[:at] + bytes([draw.randrange(256 if draw.random() < 0.3 else 128)]) + data[at + draw.randint(0, 1) :]


def _move_line(data, draw):
    lines = data.split(b"\n")
    line = lines[at := draw.randrange(len(lines))]
    if draw.random() < 0.6:
        del lines[at]
    if draw.random() < 0.6:
        lines.insert(draw.randint(0, len(lines)), line)
    return b"\n".join(lines)


def _cut(data, draw):
    at = draw.randrange(len(data))
    return data[:at] + (data[at + draw.randint(1, 40) :] if draw.random() < 0.7 else b"")
