"""Lists what programs and scripts can rely on, as one fact a line.

A fact is worded so that an addition leaves it true. The lists in this folder are those of release 0.1.0.
"""

import inspect
import json
import re
import types
import typing

import click
import msgspec

from groundstation import client, schema
from groundstation.api.openapi import encoded_document
from groundstation.cli.main import main
from groundstation.config.root import Config


def python():
    for module in (client, schema):
        for name, value in vars(module).items():
            is_own = getattr(value, "__module__", None) == module.__name__
            path = f"{module.__name__.rpartition('.')[2]}.{name}"
            if name.startswith("_") or not (
                is_own or re.search(rf"(?m)^{name}\b", inspect.getsource(module))
            ):
                continue
            yield path
            if typing.is_typeddict(value):
                yield from _typed_dict(path, value)
            elif typing.get_origin(value) is typing.Literal:
                yield from (f"{path} can be {each}" for each in typing.get_args(value))
            elif is_own and inspect.isclass(value):
                yield from _class(path, value)
            elif isinstance(value, str | float):
                yield f"{path} = {value!r}"
    # A client that waits for a command to end would never see the end of one in a new state.
    yield f"schema.CommandState is exactly {' '.join(sorted(typing.get_args(schema.CommandState)))}"


def _typed_dict(path, kind):
    for key, annotation in typing.get_type_hints(kind).items():
        yield f"{path}.{key}: {_type_name(annotation)}"
        if key in kind.__required_keys__:
            yield f"{path}.{key} is always there"
        yield from (f"{path}.{key} can be {each}" for each in _literals(annotation))


def _class(path, kind):
    yield from (f"{path} is a {base.__name__}" for base in kind.__mro__[1:-1])
    for name, function in inspect.getmembers(kind, inspect.isfunction):
        if not name.startswith("_") or name.endswith("__"):
            yield from function_facts(f"{path}.{name}", function)


def function_facts(path, function):
    signature = inspect.signature(function, eval_str=True)
    manner = "async " * (inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function))
    required = []
    for position, each in enumerate(signature.parameters.values()):
        by_position = each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD)
        if by_position:
            yield f"{path} takes {each.name} at {position}"
        if each.kind is not each.POSITIONAL_ONLY:
            yield f"{path} takes {each.replace(annotation=each.empty, default=each.empty)} by name"
        if each.annotation is not each.empty:
            yield from (f"{path}({each.name}) takes {_type_name(kind)}" for kind in _members(each.annotation))
        if each.default is not each.empty:
            yield f"{path}({each.name}) defaults to {each.default!r}"
        elif by_position or each.kind is each.KEYWORD_ONLY:
            required.append(each.name)
    yield f"{manner}{path}({', '.join(required)}) -> {_type_name(signature.return_annotation)}"


def _members(annotation):
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def _literals(annotation):
    members = (each for each in _members(annotation) if typing.get_origin(each) is typing.Literal)
    return [value for each in members for value in typing.get_args(each)]


def _type_name(annotation):
    if isinstance(annotation, list):
        return f"[{', '.join(map(_type_name, annotation))}]"
    if len(members := _members(annotation)) > 1:
        return " | ".join(sorted(map(_type_name, members)))
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return "Literal"
    if origin:
        return f"{origin.__name__}[{', '.join(map(_type_name, arguments))}]"
    return "None" if annotation in (None, type(None)) else getattr(annotation, "__name__", str(annotation))


def routes():
    document = json.loads(encoded_document())
    named = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            for status, response in operation["responses"].items():
                if status != "4XX":
                    yield from (f"{route} answers {status} {kind}" for kind in response.get("content", ["-"]))
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "query":
                    yield from _inputs(f"{route} ?{parameter['name']}", parameter["schema"], named)
            for kind, content in operation.get("requestBody", {}).get("content", {}).items():
                yield from _inputs(f"{route} {kind}", content["schema"], named)


def config():
    (root,), named = msgspec.json.schema_components([Config], schema_hook=lambda _: {"type": "string"})
    return _inputs("config", root, named)


def _inputs(path, node, named):
    """From a JSON Schema: each key that is taken, with its types, choices and default."""
    if "$ref" in node:
        yield from _inputs(path, named[node["$ref"].rpartition("/")[2]], named)
    if "default" in node and not isinstance(node["default"], dict):
        yield f"{path} defaults to {json.dumps(node['default'])}"
    if "enum" in node:
        yield from (f"{path} can be {each}" for each in node["enum"])
    elif node.get("type") not in (None, "null", "object"):
        yield f"{path} takes {node['type']}"
    for each in (*node.get("anyOf", ()), *node.get("oneOf", ())):
        yield from _inputs(path, each, named)
    if isinstance(node.get("items"), dict):
        yield from _inputs(f"{path}[]", node["items"], named)
    if (fields := node.get("properties")) is not None:
        path = fields.get("type", {}).get("const", path)
        yield f"{path} needs only ({', '.join(sorted(node.get('required', ())))})"
        for name, field in fields.items():
            yield from _inputs(f"{path}.{name}", field, named)


def flags(command=main, path="groundstation"):
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield f"{path} needs {sum(each.required for each in command.params)} arguments or flags"
    for position, argument in enumerate(arguments):
        yield f"{path} argument {position} takes {'many' if argument.nargs < 0 else 'one'}"
    for option in command.params:
        for flag in () if option in arguments else (*option.opts, *option.secondary_opts):
            values = "nothing" if option.is_flag else "many" if option.multiple else "one"
            yield f"{path} {flag} takes {values}"
            yield from (f"{path} {flag} can be {each}" for each in getattr(option.type, "choices", ()))
            if option.envvar:
                yield f"{path} {flag} is also {option.envvar}"
            if isinstance(option.default, str | int | float) and not option.is_flag:
                yield f"{path} {flag} defaults to {option.default}"
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from flags(command.get_command(context, name), f"{path} {name}")


def metrics(text):
    """From the answer to GET /metrics."""
    yield from re.findall(r"(?m)^# TYPE (groundstation_.*)", text)
    for name, labels in re.findall(r"(?m)^(groundstation_\w+){(.*)}", text):
        yield from (f"{name} has the label {label}" for label in re.findall(r'(\w+)="', labels))
