"""Generates the SHACL and JSON Schema of each profile. `make shapes` runs this module to write them."""

import json
from functools import lru_cache

from openindex_ld import bundled
from openindex_ld.profiles.profile import Profile
from openindex_ld.profiles.registry import profiles
from openindex_ld.profiles.spelling import keys_in
from openindex_ld.rdf.prefixes import DEFAULT_BASE
from openindex_ld.shapes.json_schema import write_json_schema
from openindex_ld.shapes.model import Definition
from openindex_ld.shapes.shacl_writer import write_shacl


def json_schema_of(profile: Profile, definition: Definition) -> str:
    """A profile's JSON Schema.

    Keys that the profile flattens are described in both spellings: `rft.atitle`, and `atitle` in `rft`.
    """
    schema = json.loads(write_json_schema(definition, f"{DEFAULT_BASE}/schema/{profile.schema_name}"))
    properties = schema.get("properties", {})
    for key, value in list(properties.items()):
        group, dot, inner = key.partition(".")
        if dot and group in profile.manifest.flatten:
            properties.setdefault(group, {"type": "object", "properties": {}})["properties"][inner] = value
    # What a lenient profile reads is more than its standard allows, and the schema states the standard.
    for key, rules in profile.manifest.objects.items() if not profile.manifest.lenient else ():
        needed = ([name.partition(".")[0] for name in keys_in(template)] for template in rules["text"])
        if key in properties:
            forms = [{"type": "object", "required": list(dict.fromkeys(names))} for names in needed]
            properties[key] = {"anyOf": [properties[key], *forms]}
    spellings = [
        *profile.manifest.id,
        *(a for a, key in profile.manifest.aliases.items() if key in profile.manifest.id),
    ]
    if len(spellings) > 1 and schema.get("required") == spellings[:1]:
        del schema["required"]
        schema["anyOf"] = [{"required": [key]} for key in spellings]
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


@lru_cache(maxsize=64)
def files_of(profile: Profile) -> dict[str, str]:
    """A profile's generated files, by name.

    The context of an adopted profile is among them, since it is served as it was completed.
    """
    files = {
        profile.shacl_name: write_shacl(profile.definition),
        profile.schema_name: json_schema_of(profile, profile.definition),
    }
    if profile.files:
        files[profile.context_name] = (
            json.dumps({"@context": profile.context.source}, indent=2, ensure_ascii=False) + "\n"
        )
    return files


def generated_files() -> dict[str, str]:
    found = {name: text for profile in profiles().usable.values() for name, text in files_of(profile).items()}
    return {name: text for name, text in found.items() if not name.endswith(".jsonld")}


if __name__ == "__main__":
    for name, text in generated_files().items():
        (bundled.SHAPES / name).write_text(text, encoding="utf-8")
