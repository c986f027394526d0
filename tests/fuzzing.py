"""Seeded damage to files. Set FUZZ_ROUNDS for a longer search."""

import os

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
WORDS = [
    *(b"", b"0", b"-1", b"1", b"0.5", b"1e308", b"-1e308", b"1e-320", b"1e999", b"nan", b"inf", b"9" * 400),
    *(
        b"1/0",
        b"1,5",
        b"2000000000",
        b"null",
        b"\0",
        b"\xff",
        b"\xc2\xb2",
        b"\n",
        b"\r",
        b'"',
        b";",
        b":",
        b"#",
    ),
]


def damaged(data, random):
    """The bytes with a few pieces dropped, repeated or replaced."""
    for _ in range(random.choice((1, 1, 2, 5))):
        start = random.randrange(len(data) + 1)
        end = start + random.choice((0, 1, 1, 2, 10, 100))
        other = random.randrange(len(data) + 1)
        piece = random.choice((random.choice(WORDS), data[other : other + random.choice((1, 5, 50))]))
        data = data[:start] + piece + data[end:]
    return data
