"""A window in which to draw boxes with the mouse. It is Tk's, as OpenCV may be headless."""

import tkinter
from itertools import count
from typing import Any

import cv2
import numpy as np

from ..errors import InputError
from ..geometry.region import MIN_SIDE
from ..scene import Box
from .palette import css_colour

TITLE = "occlusion-tracking: select targets"
_HELP = "Drag a box around each target.   Enter: start   Backspace: undo   Esc: cancel"
_SCREEN_SHARE = 0.85


def pick_boxes(frame: np.ndarray) -> list[Box]:
    """In the frame's pixels; none if the person cancels."""
    try:
        window = tkinter.Tk()
    except tkinter.TclError as error:
        raise InputError(f"--select needs a display ({error}); give --box instead") from None
    try:
        return _Picker(window, frame).run()
    finally:
        window.destroy()


class _Picker:
    def __init__(self, window: tkinter.Tk, frame: np.ndarray) -> None:
        self._window, self._boxes = window, list[Box]()
        size = np.array(frame.shape[1::-1])
        screen = np.array([window.winfo_screenwidth(), window.winfo_screenheight()])
        self._zoom = min(float(np.min(_SCREEN_SHARE * screen / size)), max(1, 640 // size[0]))
        self._size, self._anchor = size, np.zeros(2)
        shown = cv2.resize(frame, None, fx=self._zoom, fy=self._zoom, interpolation=cv2.INTER_AREA)
        self._picture = tkinter.PhotoImage(data=cv2.imencode(".pnm", shown)[1].tobytes())
        height, width = shown.shape[:2]
        self._canvas = tkinter.Canvas(
            window, width=width, height=height, highlightthickness=0, cursor="crosshair"
        )
        self._canvas.create_image(0, 0, image=self._picture, anchor="nw")
        self._canvas.pack(anchor="nw")
        self._hint = tkinter.Label(window, text=_HELP, pady=6)
        self._hint.pack()
        window.title(TITLE)
        window.resizable(False, False)
        window.protocol("WM_DELETE_WINDOW", self._cancel)
        self._canvas.bind("<ButtonPress-1>", self._press)
        self._canvas.bind("<B1-Motion>", lambda event: self._draw(self._dragged(event)))
        self._canvas.bind("<ButtonRelease-1>", self._release)
        for key in ("<Return>", "<KP_Enter>"):
            window.bind(key, lambda _: window.quit() if self._boxes else None)
        window.bind("<BackSpace>", self._undo)
        window.bind("<Escape>", self._cancel)

    def run(self) -> list[Box]:
        self._window.focus_force()
        self._wake()
        self._window.mainloop()
        return self._boxes

    def _wake(self) -> None:
        self._window.after(200, self._wake)  # Python sees Ctrl-C only between Tk's events

    def _pixel(self, event: Any) -> np.ndarray:
        return np.clip(np.round(np.array([event.x, event.y]) / self._zoom), 0, self._size)

    def _press(self, event: Any) -> None:
        self._anchor = self._pixel(event)

    def _dragged(self, event: Any) -> Box:
        corner = self._pixel(event)
        x, y, w, h = map(float, (*np.minimum(corner, self._anchor), *abs(corner - self._anchor)))
        return x, y, w, h

    def _release(self, event: Any) -> None:
        box = self._dragged(event)
        usable = min(box[2:]) >= MIN_SIDE
        self._boxes += [box] * usable
        self._hint["text"] = _HELP if usable else f"A box must be {MIN_SIDE:g} pixels across."
        self._draw()

    def _undo(self, _: Any) -> None:
        del self._boxes[-1:]
        self._draw()

    def _cancel(self, _: Any = None) -> None:
        self._boxes.clear()
        self._window.quit()

    def _draw(self, *unfinished: Box) -> None:
        self._canvas.delete("box")
        for number, box in zip(count(1), [*self._boxes, *unfinished]):
            x, y, w, h = (value * self._zoom for value in box)
            for colour, width in (("black", 4), (css_colour(number), 2)):
                self._canvas.create_rectangle(
                    x, y, x + w, y + h, outline=colour, width=width, tags="box"
                )
