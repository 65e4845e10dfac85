"""What the lists of materials and nodes share: the search field, and the buttons that act on the selection."""

from collections.abc import Collection, Sequence

from slimgui import imgui

from pbrview.formats.view import Part
from pbrview.viewer import keys, selection, widgets
from pbrview.viewer.state import State


def search(state: State, key: str) -> tuple[str, int]:
    """What is typed, and by how many rows the arrow keys move the selection."""
    imgui.set_next_item_width(widgets.room())
    typed = state.searches[key] = widgets.field(f"search {key}", state.searches.get(key, ""), f"Search {key}")
    widgets.hint('Any words of a name, or "edited". Up and Down select.')
    return typed, keys.arrow_step() if imgui.is_item_active() else 0


def found(names: Sequence[str], edited: Collection[int], typed: str) -> list[int]:
    return sorted(edited) if typed.strip().casefold() == "edited" else widgets.matching(names, typed)


def stepped(rows: Sequence[int], current: int | None, step: int) -> int:
    return rows[min(max(rows.index(current) + step, 0), len(rows) - 1)] if current in rows else rows[0]


def selection_buttons(state: State, part: Part | None) -> None:
    session, document = state.session, state.session.doc
    is_isolated, is_hidden = (
        bool(part and test(document, part)) for test in (selection.is_isolated, selection.is_hidden)
    )
    names = ("Frame", "Isolate", "Show" if is_hidden else "Hide", "Show all")
    off = (() if part else names[:3]) + (() if selection.hides_anything(document) else names[3:])
    pressed = widgets.buttons(names, 1 if is_isolated else None, off)
    if pressed == 3:
        selection.show_all(document)
    elif pressed is not None and part:
        (selection.frame, selection.toggle_isolated, selection.toggle_hidden)[pressed](session, part)
