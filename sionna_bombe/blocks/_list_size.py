"""The limit on a decoder's list."""

from .._arguments import brief, whole_number

MAX_LIST_SIZE = 1024


def check_list_size(list_size: object) -> int:
    size = whole_number("list_size", list_size)
    if not 1 <= size <= MAX_LIST_SIZE:
        raise ValueError(f"list_size={brief(size)} is out of range; use 1 to {MAX_LIST_SIZE}")
    return size
