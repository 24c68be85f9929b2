"""What a program can depend on, as facts by name, and which changes to them would break such a program."""

import inspect
import re
from typing import get_type_hints

import typer

import openindex_ld
from openindex_ld.cli.main import app

_SAID_DEFAULT = re.compile(r"\[default: (.*)\]$")
_MAY_GROW = ("bases", "passed", "spellings", "variables", "methods")


def surface(index):
    """`index` is any store that exists."""
    public = {name: getattr(openindex_ld, name) for name in openindex_ld.__all__}
    web = openindex_ld.create_app(index)
    return dict([*_python(public), *command_facts("openindex-ld", typer.main.get_command(app)), *route_facts(web)])


def _python(public):
    for name, value in public.items():
        if inspect.isclass(value):
            bases = [each for each in value.__mro__[1:-1] if each in public.values() or each.__module__ == "builtins"]
            yield name, {"bases": [each.__name__ for each in bases]}
        if name in ("Index", "Limits") or inspect.isfunction(value):  # A program is only ever given the others.
            yield from call_facts(name, value)
    index = public["Index"]("unused")
    for name, method in inspect.getmembers(index, inspect.ismethod):
        if name in ("__enter__", "__exit__"):
            yield f"Index.{name}", {}
        elif not name.startswith("_"):
            yield from call_facts(f"Index.{name}", method)


def call_facts(name, function):
    yield f"{name}()", {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}() > {'*' if each.kind == each.VAR_POSITIONAL else '**'}", {}
            continue
        passed = [f"at {position}"] * (each.kind != each.KEYWORD_ONLY) + ["by name"] * (
            each.kind != each.POSITIONAL_ONLY
        )
        default = {"required": True} if each.default is each.empty else {"default": repr(each.default)}
        yield f"{name}() > {each.name}", {"passed": passed, **default}


def command_facts(name, command):
    yield name, {"spellings": command.context_settings.get("help_option_names", [])}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    hints = get_type_hints(inspect.unwrap(command.callback)) if command.params else {}
    for each in command.params:
        facts = _parameter(each, hints.get(each.name))
        if each in arguments:
            yield f"{name} > argument {arguments.index(each) + 1}", facts
        else:
            for spelling in (*each.opts, *each.secondary_opts):
                yield f"{name} > {spelling}", facts
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from command_facts(f"{name} {word}", subcommand)


def _parameter(parameter, hint):
    is_many = parameter.multiple or parameter.nargs == -1
    facts = {"takes": "nothing" if getattr(parameter, "is_flag", False) else "many" if is_many else "one"}
    said = _SAID_DEFAULT.search(getattr(parameter, "help", None) or "")
    if parameter.required:
        facts["required"] = True
    elif parameter.default is None:  # The command itself then chooses, and its help says what.
        facts["default"] = said and said[1]
    else:
        facts["default"] = str(parameter.default)
    if parameter.envvar:
        facts["variables"] = [parameter.envvar] if isinstance(parameter.envvar, str) else list(parameter.envvar)
    if number := re.search(r"\b(int|float)\b", str(hint)):
        facts["number"] = number[0]
    ranged = getattr(parameter, "type", parameter)  # Where the bounds are depends on Typer's version.
    bounds = {bound: getattr(ranged, bound, None) for bound in ("min", "max")}
    return facts | {bound: value for bound, value in bounds.items() if value is not None}


def route_facts(web):
    methods = {}
    for rule in web.url_map.iter_rules():
        methods.setdefault(re.sub("<[^>]*>", "{}", rule.rule), set()).update(rule.methods)
    return [(f"route {rule}", {"methods": sorted(methods[rule])}) for rule in sorted(methods)]


def breaks(old, new):
    """One line for each change that a program written against `old` could not survive."""
    found = [f"{name} is gone" for name in old if name not in new]
    for name, facts in new.items():
        if name in old:
            found += [f"{name}: {each}" for each in _changes(old[name], facts)]
        elif facts.get("required") and name.partition(" > ")[0] in old:
            found.append(f"{name} is new and required")
    return found


def _changes(old, new):
    for fact in sorted(old.keys() | new.keys()):
        was, now = old.get(fact), new.get(fact)
        if fact in _MAY_GROW:
            is_kept = set(was or ()) <= set(now or ())
        elif fact in ("required", "default") and old.get("required"):
            is_kept = True
        elif fact in ("min", "max"):
            is_kept = now is None or (was is not None and (now <= was if fact == "min" else now >= was))
        else:
            is_kept = was == now or (fact, was, now) in (("takes", "one", "many"), ("number", "int", "float"))
        if not is_kept:
            yield f"{fact} was {was}, and is {now}"
