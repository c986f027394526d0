"""The grammar of expressions: text to tree, and renaming within the text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from macom.modelworld.limits import MAX_BRACKET_DEPTH, MAX_EXPRESSION_LENGTH, MAX_OPERATION_DEPTH
from macom.modelworld.problems import FieldError


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """`name`, `name[customer_class]`, and either with `.figure`."""

    name: str
    customer_class: str | None = None
    figure: str | None = None


@dataclass(frozen=True)
class Call:
    """A function or an operator. `neg` is the unary minus; `if` takes the condition first."""

    function: str
    arguments: tuple["Expression", ...]


Expression = Number | Name | Call

KEYWORDS = frozenset({"and", "or", "not", "if", "else", "inf"})
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
_BINDING = {
    "if": 1,
    "or": 2,
    "and": 3,
    **dict.fromkeys(COMPARISONS, 5),
    "+": 6,
    "-": 6,
    "*": 7,
    "/": 7,
    "^": 9,
}
_NOT, _SIGN = 4, 8
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<quoted>`(?:[^`]|``)*`)
      | (?P<sign>\*\*|[<>=!]=|[-+*/^<>()\[\],.−×≤≥≠∞])""",
    re.VERBOSE,
)
_HINTS = {
    "=": "Compare with '=='.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    "%": "Write a share as a fraction, such as 0.01.",
    "`": "Close the name with a second back-quote.",
}


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def _tokens(text: str) -> Iterator[_Token]:
    at = 0
    while at < len(text):
        end = at + 1
        if match := _TOKEN.match(text, at):
            end, word = match.end(), match.group()
            if match.lastgroup == "quoted":
                yield _Token("name", word[1:-1].replace("``", "`"), at, end)
            else:
                yield _Token(str(match.lastgroup), _SPELLINGS.get(word, word), at, end)
        elif text[at].isidentifier():
            while end < len(text) and ("_" + text[end]).isidentifier():
                end += 1
            yield _Token("sign" if text[at:end] in KEYWORDS else "name", text[at:end], at, end)
        elif not text[at].isspace():
            yield _Token("stray", text[at], at, end)
        at = end


class _Parser:
    """Precedence climbing over the tokens of one expression."""

    def __init__(self, text: str) -> None:
        self.tokens = [*_tokens(text), _Token("end", "", len(text), len(text))]
        self.at = 0
        self.depth = 0

    def sign(self) -> str:
        token = self.tokens[self.at]
        return token.text if token.kind == "sign" else ""

    def accept(self, sign: str) -> bool:
        found = self.sign() == sign
        self.at += found
        return found

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            raise self.surprise(f"'{sign}'")

    def surprise(self, wanted: str) -> FieldError:
        token = self.tokens[self.at]
        if token.kind == "end":
            return FieldError(f"The expression ends where {wanted} should follow.")
        hint = f"Expected {wanted}."
        if token.kind == "stray":
            hint = _HINTS.get(token.text, "Put a name with such signs between back-quotes.")
        elif token.text == "," and self.at and self.tokens[self.at - 1].kind == "number":
            hint = "Write decimals with a point, as in 0.5."
        return FieldError(f"Unexpected {token.text[:40]!r} at position {token.start + 1}. {hint}")

    def name(self) -> str:
        token = self.tokens[self.at]
        if token.kind != "name":
            raise self.surprise("a name")
        self.at += 1
        return token.text

    def expression(self, floor: int = 0) -> Expression:
        self.depth += 1
        if self.depth > 2 * MAX_BRACKET_DEPTH + 1:  # a bracket and the operator before it make two
            raise FieldError(
                f"The expression is nested too deeply (the limit is {MAX_BRACKET_DEPTH}). Split it."
            )
        left = self.operand()
        compared: Expression | None = None
        while _BINDING.get(sign := self.sign(), 0) > floor:
            self.at += 1
            binding = _BINDING[sign]
            if sign == "if":
                condition = self.expression(binding)
                self.expect("else")
                left = Call("if", (condition, left, self.expression()))
                continue
            right = self.expression(binding - 1 if sign == "^" else binding)
            if sign in COMPARISONS and compared is not None:
                left = Call("and", (left, Call(sign, (compared, right))))
            else:
                left = Call(sign, (left, right))
            compared = right if sign in COMPARISONS else None
        self.depth -= 1
        return left

    def operand(self) -> Expression:
        token = self.tokens[self.at]
        if token.kind == "number":
            self.at += 1
            return Number(float(token.text))
        if token.kind == "name":
            return self.reference()
        if self.accept("inf"):
            return Number(float("inf"))
        if self.accept("-"):
            return Call("neg", (self.expression(_SIGN),))
        if self.accept("+"):
            return self.expression(_SIGN)
        if self.accept("not"):
            return Call("not", (self.expression(_NOT),))
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        raise self.surprise("a number or a name")

    def reference(self) -> Expression:
        name = self.name()
        if self.accept("("):
            arguments = [self.expression()]
            while self.accept(","):
                arguments.append(self.expression())
            self.expect(")")
            if name == "neg" or name in _BINDING or name in KEYWORDS:
                raise FieldError(f"There is no function '{name}'.")
            return Call(name, tuple(arguments))
        customer_class = None
        if self.accept("["):
            customer_class = self.name()
            self.expect("]")
        return Name(name, customer_class, self.name() if self.accept(".") else None)


def _check_cost(tree: Expression, tokens: int) -> None:
    """Trees are walked by recursion, and `a < b < c` holds b twice: bound both the depth and the size."""
    layer, size = [tree], 0
    for _ in range(MAX_OPERATION_DEPTH):
        layer = [argument for node in layer if isinstance(node, Call) for argument in node.arguments]
        size += len(layer)
        if not layer:
            return
        if size > 4 * tokens:
            raise FieldError("Chains of comparisons are nested in each other. Join comparisons with 'and'.")
    raise FieldError(
        f"The expression has too many operations in a row (over {MAX_OPERATION_DEPTH}). Split it."
    )


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """The tree of an expression. Raises FieldError."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise FieldError(f"The expression is longer than {MAX_EXPRESSION_LENGTH:,} characters. Split it.")
    if not text.strip():
        raise FieldError("The value is empty. Enter a number or an expression.")
    parser = _Parser(text)
    tree = parser.expression()
    if parser.tokens[parser.at].kind != "end":
        raise parser.surprise("an operator")
    _check_cost(tree, len(parser.tokens))
    return tree


def walk(tree: Expression) -> Iterator[Expression]:
    """Every node of a tree, parents first."""
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Call):
            pending.extend(reversed(node.arguments))


def names_in(tree: Expression) -> list[Name]:
    """The names of a tree, each as often as it occurs."""
    return [node for node in walk(tree) if isinstance(node, Name)]


def quoted(name: str) -> str:
    """A name as it is written in an expression."""
    return name if name.isidentifier() and name not in KEYWORDS else "`" + name.replace("`", "``") + "`"


def rename(
    text: str, old: str, new: str, *, customer_class: bool = False, of: Callable[[str], bool] = lambda _: True
) -> str:
    """The text with one name changed and all else as typed. It works on unfinished expressions too.

    With `customer_class`, it is a name in brackets, after those elements for which `of` holds.
    """
    tokens = list(_tokens(text))
    signs = ["", *(token.text if token.kind == "sign" else "" for token in tokens), ""]
    for at, token in reversed(list(enumerate(tokens))):
        before, after = signs[at], signs[at + 2]
        meant = (
            before == "[" and of(tokens[at - 2].text if at > 1 else "")
            if customer_class
            else before not in ("[", ".") and after != "("
        )
        if meant and token.kind == "name" and token.text == old:
            # Without its back-quotes, a name could run into the word beside it.
            head, tail = text[: token.start], text[token.end :]
            gaps = [" " * (near.isalnum() or near == "_") for near in (head[-1:], tail[:1])]
            text = head + quoted(new).join(gaps) + tail
    return text


def text_of(tree: Expression, inner: bool = False) -> str:
    """An expression that is parsed as this tree."""
    if isinstance(tree, Number):
        return repr(tree.value).removesuffix(".0")
    if isinstance(tree, Name):
        of_class = "" if tree.customer_class is None else f"[{quoted(tree.customer_class)}]"
        return quoted(tree.name) + of_class + ("" if tree.figure is None else f".{quoted(tree.figure)}")
    if tree.function.isidentifier() and tree.function not in ("and", "or", "not", "if", "neg"):
        return f"{tree.function}({', '.join(map(text_of, tree.arguments))})"
    parts = [text_of(argument, inner=True) for argument in tree.arguments]
    if tree.function == "if":
        text = f"{parts[1]} if {parts[0]} else {parts[2]}"
    elif len(parts) == 1:
        text = ("not " if tree.function == "not" else "-") + parts[0]
    else:
        text = f" {tree.function} ".join(parts)
    return f"({text})" if inner else text
