"""State expressions as code for a small stack machine, and that machine.

Both branches of a choice are worked out. What has no value is NaN, which spreads unless a choice drops it.
"""

import math

import numpy as np

from macom.compiler.machine.layout import Layout
from macom.compiler.machine.record import BAD_VALUE, Machine
from macom.compiler.machine.rows import NONE, Formula
from macom.modelworld.expressions.syntax import Expression, Name, Number
from macom.modelworld.network.schedule import SCHEDULED
from macom.runtime.subroutines import inlined, subroutine

CONSTANT, READ, IF = range(3)
NEG, NOT, ABS, SQRT, EXP, LOG, FLOOR, CEIL = range(3, 11)
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, AND, OR, LT, LE, GT, GE, EQ, NE = range(11, 26)

_NAMES = ["if", "neg", "not", "abs", "sqrt", "exp", "log", "floor", "ceil", "+", "-", "*", "/", "^"]
_NAMES += ["min", "max", "and", "or", "<", "<=", ">", ">=", "==", "!="]
_OPERATIONS = {name: IF + at for at, name in enumerate(_NAMES)}

Instruction = tuple[int, int, float]


def assemble(tree: Expression, layout: Layout) -> list[Instruction]:
    """The expression in postfix order."""
    if isinstance(tree, Number):
        return [(CONSTANT, 0, tree.value)]
    if isinstance(tree, Name) and tree.name == SCHEDULED and (schedule := layout.network.schedule):
        return [(CONSTANT, 1 + list(schedule.values).index(tree.customer_class or ""), math.nan)]
    if isinstance(tree, Name):
        slot, mode = layout.slot_of(tree), layout.network.modes.get(tree.name)
        if mode and tree.customer_class is not None:
            return [(READ, slot, 0.0), (CONSTANT, 0, mode.states.index(tree.customer_class)), (EQ, 0, 0.0)]
        return [(CONSTANT, 0, 0.0) if slot == NONE else (READ, slot, 0.0)]
    code = [instruction for argument in tree.arguments for instruction in assemble(argument, layout)]
    repeats = len(tree.arguments) - 1 if tree.function in ("min", "max") else 1
    return code + [(_OPERATIONS[tree.function], 0, 0.0)] * repeats


@inlined
def _unary(operation: int, a: float) -> float:
    if operation == NEG:
        return -a
    if operation == NOT:
        return 1.0 if a == 0 else 0.0
    if operation == ABS:
        return abs(a)
    if operation == SQRT:
        return math.sqrt(a)
    if operation == EXP:
        return math.exp(a)
    if operation == LOG:
        return math.log(a) if a > 0 else math.nan
    return np.floor(a) if operation == FLOOR else np.ceil(a)


@inlined
def _binary(operation: int, a: float, b: float) -> float:
    if operation == MULTIPLY:
        return a * b
    if operation == DIVIDE:
        return a / b if b != 0 else math.nan
    if operation == POWER:
        return a**b
    if operation <= MAX:
        return min(a, b) if operation == MIN else max(a, b)
    if operation <= OR:
        holds = b != 0
    elif operation <= LE:
        holds = a < b if operation == LT else a <= b
    elif operation <= GE:
        holds = a > b if operation == GT else a >= b
    else:
        holds = a == b if operation == EQ else a != b
    return 1.0 if holds else 0.0


@subroutine
def run(m: Machine, start: int, end: int) -> float:
    """The value of these instructions in the present state."""
    top = -1
    for at in range(start, end):
        instruction = m.code[at]
        operation = instruction.operation
        if operation <= READ:
            top += 1
            m.stack[top] = instruction.number if operation == CONSTANT else m.slots[instruction.slot].value
            m.largest_terms[top] = abs(m.stack[top])
            continue
        top -= 2 if operation == IF else 1 if operation >= ADD else 0
        a = m.stack[top]
        if math.isnan(a):
            continue
        if ADD <= operation <= SUBTRACT:
            total = a + (m.stack[top + 1] if operation == ADD else -m.stack[top + 1])
            m.largest_terms[top] = max(m.largest_terms[top], m.largest_terms[top + 1])
            # 1.2 - 0.1 * 11 - 0.1 is meant to stop a source, not to be a negative speed.
            m.stack[top] = 0.0 if abs(total) < 1e-15 * m.largest_terms[top] else total
            continue
        if operation == IF:
            m.stack[top] = m.stack[top + 1 if a != 0 else top + 2]
        elif operation < ADD:
            m.stack[top] = _unary(operation, a)
        elif (operation == AND and a == 0) or (operation == OR and a != 0):
            m.stack[top] = 1.0 if a != 0 else 0.0
        else:
            b = m.stack[top + 1]
            m.stack[top] = b if math.isnan(b) else _binary(operation, a, b)
        m.largest_terms[top] = abs(m.stack[top])
    return m.stack[0]


@inlined
def reject(m: Machine, formula: Formula, value: float) -> None:
    if not m.fault:
        m.fault, m.fault_at, m.fault_value = BAD_VALUE, formula.start, value


@inlined
def factor(m: Machine, formula: Formula) -> float:
    """A speed, weight or condition. One that is negative or not finite is a fault, and counts as 0."""
    if formula.start == formula.end:
        return formula.constant
    value = run(m, formula.start, formula.end)
    if 0 <= value < math.inf:
        return value
    reject(m, formula, value)
    return 0.0
