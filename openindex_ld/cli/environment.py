"""Lets environment variables set options, and names the variable in an error that its value caused."""

import os
import re
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from typer import Option
from typer.core import TyperCommand

from openindex_ld.errors import OpenIndexError
from openindex_ld.limits import Limits, variable


def setting(name: str, *flags: str, **keywords: Any) -> Any:
    """Declares an option that an environment variable can set too.

    Options without a variable differ from run to run, or are too risky to apply unseen.
    """
    return Option(*flags, envvar=variable(name), **keywords)


def is_from_environment(context: Any, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name == "ENVIRONMENT"


class Command(TyperCommand):
    """A command whose errors name the environment variable behind a bad value.

    The core knows values, but not where they came from.
    """

    def parse_args(self, context: Any, arguments: list[str]) -> list[str]:
        # Kubernetes sets this in every pod beside a Service called openindex-ld. It is not meant for us.
        if os.environ.get(variable("port"), "").startswith("tcp://"):
            del os.environ[variable("port")]
        return super().parse_args(context, arguments)

    def invoke(self, context: Any) -> Any:
        try:
            return super().invoke(context)
        except OpenIndexError as error:
            message = str(error)
            named = [name for name, words in self._in_use(context) if name not in message and _mentions(message, words)]
            if not named:
                raise
            raise OpenIndexError(f"{message} (The environment sets {' and '.join(dict.fromkeys(named))}.)") from error

    def _in_use(self, context: Any) -> Iterator[tuple[str, list[str]]]:
        """Each variable that is in force, and the words by which an error would refer to it."""
        overridden = set()
        for parameter in self.params:
            name = str(parameter.envvar)
            if not is_from_environment(context, parameter.name or ""):
                overridden.add(name)
                continue
            values = os.environ[name].split() if parameter.multiple else [os.environ[name]]
            # A bare number turns up in too many messages.
            texts = [text for value in values if not value.isdecimal() for text in (value, repr(value)[1:-1])]
            yield name, [*parameter.opts, *filter(str.strip, texts), *map(repr, values)]
        for field in fields(Limits):
            if (name := variable(field.name)) not in overridden and os.environ.get(name):
                yield name, [field.name]


def _mentions(message: str, words: list[str]) -> bool:
    return any(re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", message) for word in words)
