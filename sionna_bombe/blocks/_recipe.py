"""A block as a string, which is all that a compiled graph can hold on to."""

import functools
import json

from ._block import Block


def to_recipe(block: Block) -> str:
    return json.dumps([type(block).__name__, block._config()], separators=(",", ":"))


@functools.lru_cache(maxsize=64)
def from_recipe(recipe: str) -> Block:
    name, config = json.loads(recipe)
    family = [Block]
    for block_type in family:
        if block_type.__name__ == name:
            return block_type._from_config(config)
        family += block_type.__subclasses__()
    raise ValueError(f"this graph needs the block {name}, which is unknown; compile it again")
