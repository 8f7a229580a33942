"""A Griffe extension: the reference shows a declared field's real default and its help, not the call of `declare`."""

from dataclasses import MISSING
from typing import Any

import griffe


class Declarations(griffe.Extension):
    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, field in cls.attributes.items():
            if str(field.value).startswith("declare("):
                kind = griffe.dynamic_import(cls.path)
                default, declared = kind.__dataclass_fields__[name].default, kind.parameters()[name]
                field.value = None if default is MISSING else repr(default)
                text = f"{declared.title}. {declared.help.format(period='period')}"
                field.docstring = field.docstring or griffe.Docstring(text, parent=field)

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """Markdown needs no "::" before an indented formula."""
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("::\n", ":\n")
