// Moving the map by mouse, finger and keyboard.

const TAP_SLACK_PX = 6;
const KEY_STEP_PX = 60;
export const ZOOM_STEP = 1.6;

const gap = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** `onPick` and `onHover` get a point; `onHover` gets null when the mouse leaves or presses. */
export function listenForGestures(viewport, { onPick, onHover }) {
  const { element } = viewport;
  const pressed = new Map();
  let tapStart = null;

  const pointOf = (event) => {
    const box = element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    onHover(null);
    element.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pointOf(event));
    tapStart = pressed.size === 1 ? pointOf(event) : null;
  });

  element.addEventListener("pointermove", (event) => {
    const now = pointOf(event);
    const before = pressed.get(event.pointerId);
    onHover(before ? null : now);
    if (!before || (tapStart && gap(tapStart, now) < TAP_SLACK_PX)) return;
    tapStart = null;
    pressed.set(event.pointerId, now);
    const other = [...pressed.values()].find((point) => point !== now);
    viewport.pan((now[0] - before[0]) / pressed.size, (now[1] - before[1]) / pressed.size);
    if (other && gap(before, other) > 0) {
      const between = [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2];
      viewport.zoom(gap(now, other) / gap(before, other), between);
    }
  });

  element.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && tapStart) onPick(tapStart);
  });
  element.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  element.addEventListener("pointerleave", () => onHover(null));

  const onWheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    viewport.zoom(Math.exp(-pixels / 400), pointOf(event));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
  listenForKeys(viewport, onPick);
}

function listenForKeys(viewport, onPick) {
  const actions = {
    ArrowLeft: () => viewport.pan(KEY_STEP_PX, 0),
    ArrowRight: () => viewport.pan(-KEY_STEP_PX, 0),
    ArrowUp: () => viewport.pan(0, KEY_STEP_PX),
    ArrowDown: () => viewport.pan(0, -KEY_STEP_PX),
    "+": () => viewport.zoom(ZOOM_STEP),
    "=": () => viewport.zoom(ZOOM_STEP),
    "-": () => viewport.zoom(1 / ZOOM_STEP),
    Enter: () => onPick(viewport.middle),
  };
  viewport.element.addEventListener("keydown", (event) => {
    if (!(event.key in actions) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  });
}
