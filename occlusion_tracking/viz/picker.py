"""A window in which to mark targets with the mouse. It is Tk's, as OpenCV may be headless."""

import math
import tkinter
from collections.abc import Callable
from typing import Any

import cv2
import numpy as np

from ..config import TargetConfig
from ..errors import InputError
from ..geometry.region import MIN_SIDE
from ..scene import Box
from .palette import css_colour
from .selection import Point, Selection

TITLE = "occlusion-tracking: select targets"
_BOX_HELP = "Drag a box around each target."
_MARK_HELP = "Drag a box around each target, or click points along its edge."
_KEYS = "Enter: start   Backspace: undo   Esc: cancel"
_OUTLINE_HELP = "Click the next point. To close, click the first one or double-click."
_OUTLINE_KEYS = "Enter: close   Backspace: undo a point   Esc: drop this outline"
_REFUSAL_COLOUR = "#b00020"
_SCREEN_SHARE = 0.85
# In pixels of the screen.
_CLICK_SLIP_PX = 4  # a hand moves this far in a click
_HANDLE_PX = 6  # the radius of the first point, which closes the outline
_DOT_PX = 2
_MIN_HINT_WIDTH_PX = 560


def pick_marks(frame: np.ndarray) -> list[TargetConfig]:
    """Each has a box or an outline, in the frame's pixels; none if the person cancels."""
    return _pick(frame, outlines=True)


def pick_boxes(frame: np.ndarray) -> list[Box]:
    """Likewise, in a window that takes only boxes."""
    boxes = (mark.box for mark in _pick(frame, outlines=False) if mark.box)
    return [(x, y, w, h) for x, y, w, h in boxes]


def _pick(frame: np.ndarray, outlines: bool) -> list[TargetConfig]:
    try:
        window = tkinter.Tk()
    except tkinter.TclError as error:
        raise InputError(
            f"--select needs a display ({error}); give --box or --outline instead"
        ) from None
    try:
        return _Picker(window, frame, outlines).run()
    finally:
        window.destroy()


class _Picker:
    def __init__(self, window: tkinter.Tk, frame: np.ndarray, outlines: bool) -> None:
        self._window, self._outlines, self._selection = window, outlines, Selection()
        size = np.array(frame.shape[1::-1])
        screen = np.array([window.winfo_screenwidth(), window.winfo_screenheight()])
        self._zoom = min(float(np.min(_SCREEN_SHARE * screen / size)), max(1, 640 // size[0]))
        self._size, self._pressed, self._double = size, (0, 0), False
        shown = cv2.resize(frame, None, fx=self._zoom, fy=self._zoom, interpolation=cv2.INTER_AREA)
        self._picture = tkinter.PhotoImage(data=cv2.imencode(".pnm", shown)[1].tobytes())
        height, width = shown.shape[:2]
        self._canvas = tkinter.Canvas(
            window, width=width, height=height, highlightthickness=0, cursor="crosshair"
        )
        self._canvas.create_image(0, 0, image=self._picture, anchor="nw")
        self._canvas.pack(anchor="nw")
        # The window keeps its width as the hint changes, so the frame stays under the pointer.
        window.minsize(max(width, _MIN_HINT_WIDTH_PX), 1)
        self._hint = tkinter.Label(window, pady=6, wraplength=max(width, _MIN_HINT_WIDTH_PX) - 8)
        self._hint.pack()
        self._hint_colour = self._hint["foreground"]
        window.title(TITLE)
        window.resizable(False, False)
        self._bind()
        self._show()

    def run(self) -> list[TargetConfig]:
        self._window.focus_force()
        self._wake()
        self._window.mainloop()
        return self._selection.marks

    def _wake(self) -> None:
        self._window.after(200, self._wake)  # Python sees Ctrl-C only between Tk's events

    def _bind(self) -> None:
        canvas, window = self._canvas, self._window
        window.protocol("WM_DELETE_WINDOW", self._cancel)
        canvas.bind("<ButtonPress-1>", lambda event: self._press(event, double=False))
        canvas.bind("<Double-ButtonPress-1>", lambda event: self._press(event, double=True))
        canvas.bind("<Motion>", lambda event: self._draw(pointer=(event.x, event.y)))
        canvas.bind("<B1-Motion>", lambda event: self._drag((event.x, event.y)))
        canvas.bind("<ButtonRelease-1>", lambda event: self._act(self._release, (event.x, event.y)))
        for key in ("<Return>", "<KP_Enter>"):
            window.bind(key, lambda _: self._act(self._enter))
        window.bind("<BackSpace>", lambda _: self._act(self._selection.undo))
        window.bind("<Escape>", lambda _: self._act(self._escape))

    def _act(self, step: Callable[..., None], *arguments: Any) -> None:
        try:
            step(*arguments)
        except InputError as error:
            self._show(refusal=f"{str(error).capitalize()}.")
        else:
            self._show()

    def _press(self, event: Any, double: bool) -> None:
        self._pressed, self._double = (event.x, event.y), double

    def _drag(self, pointer: Point) -> None:
        if self._is_box(pointer):
            self._draw(dragged=self._box(pointer))
        else:
            self._draw(pointer=pointer)

    def _release(self, pointer: Point) -> None:
        selection = self._selection
        closable = len(selection.points) >= 3
        if self._is_box(pointer):
            selection.add_box(self._box(pointer))
        elif self._double:  # its first click has placed the point, or closed the outline
            if closable:
                selection.close_outline()
        elif closable and math.dist(pointer, self._on_screen(selection.points[0])) <= _HANDLE_PX:
            selection.close_outline()
        else:
            selection.add_point(self._point(pointer))

    def _enter(self) -> None:
        if self._selection.outlining:
            self._selection.close_outline()
        elif self._selection.marks:
            self._window.quit()

    def _escape(self) -> None:
        if self._selection.points:
            self._selection.points.clear()
        else:
            self._cancel()

    def _cancel(self) -> None:
        self._selection.marks.clear()
        self._window.quit()

    def _is_box(self, pointer: Point) -> bool:
        """Whether the button, held up to here, draws a box rather than places a point."""
        if not self._outlines:
            return True
        if self._selection.outlining or math.dist(pointer, self._pressed) <= _CLICK_SLIP_PX:
            return False
        return not self._selection.points or min(self._box(pointer)[2:]) >= MIN_SIDE

    def _box(self, pointer: Point) -> Box:
        corners = np.clip(np.round(np.array([self._pressed, pointer]) / self._zoom), 0, self._size)
        x, y, w, h = map(float, (*corners.min(axis=0), *np.ptp(corners, axis=0)))
        return x, y, w, h

    def _point(self, pointer: Point) -> Point:
        """Pixel centres are at integers in the frame and on the screen, but zoom scales edges."""
        from_corner = np.clip(np.add(pointer, 0.5) / self._zoom, 0, self._size)
        x, y = np.round(from_corner - 0.5, 2).tolist()
        return x, y

    def _on_screen(self, points: Any) -> np.ndarray:
        return np.add(points, 0.5) * self._zoom - 0.5

    def _show(self, refusal: str = "") -> None:
        advice, keys = _MARK_HELP if self._outlines else _BOX_HELP, _KEYS
        if self._selection.points:
            advice = _OUTLINE_HELP
        if self._selection.outlining:
            keys = _OUTLINE_KEYS
        self._hint["text"] = f"{refusal or advice}\n{keys}"
        self._hint["foreground"] = _REFUSAL_COLOUR if refusal else self._hint_colour
        self._draw()

    def _draw(self, dragged: Box | None = None, pointer: Point | None = None) -> None:
        self._canvas.delete("mark")
        marks, points = self._selection.marks, self._selection.points
        for number, mark in enumerate(marks, start=1):
            if mark.outline:
                corners = self._on_screen(np.reshape(mark.outline, (-1, 2)))
                self._draw_line([*corners, corners[0]], css_colour(number))
            else:
                self._draw_box(mark.box, css_colour(number))
        colour = css_colour(len(marks) + 1)
        if dragged:
            self._draw_box(dragged, colour)
        elif points:
            placed = list(self._on_screen(points))
            self._draw_line([*placed, pointer or placed[-1]], colour)
            for index, centre in enumerate(placed):
                radius, fill = (_DOT_PX, colour) if index else (_HANDLE_PX, "white")
                self._canvas.create_oval(
                    *(centre - radius), *(centre + radius), fill=fill, tags="mark"
                )

    def _draw_box(self, box: Any, colour: str) -> None:
        x, y, w, h = (value * self._zoom for value in box)
        self._draw_line([(x, y), (x + w, y), (x + w, y + h), (x, y + h), (x, y)], colour)

    def _draw_line(self, points: list[Any], colour: str) -> None:
        for fill, width in (("black", 4), (colour, 2)):
            self._canvas.create_line(np.ravel(points).tolist(), fill=fill, width=width, tags="mark")
