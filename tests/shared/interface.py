"""The public interface as plain data: names, attributes, parameters and flags."""

import inspect

import cgc
from cgc._cli import _parser


def parameters(function):
    """In order: each one's name, its kind, and whether it is required."""
    found = inspect.signature(function).parameters.values()
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    return [[p.name, p.kind.name, p.default is p.empty and p.kind not in variadic] for p in found]


def library():
    """The parameters of each public function and method; None for any other name."""
    found = {}
    for name in cgc.__all__:
        value = getattr(cgc, name)
        found[name] = parameters(value) if inspect.isfunction(value) else None
        for base in value.__mro__ if inspect.isclass(value) else ():
            if base.__module__.startswith("cgc"):
                members = dict.fromkeys(vars(base).get("__annotations__", ())) | vars(base)
                found |= {
                    f"{name}.{member}": parameters(item) if inspect.isfunction(item) else None
                    for member, item in members.items()
                    if not member.startswith(("_", "model_"))
                }
    return found


def command_line():
    """The flags of each command, and their choices."""
    (commands,) = [action.choices for action in _parser()._actions if action.dest == "command"]
    return {
        f"{command} {flag}": sorted(action.choices or ())
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }
