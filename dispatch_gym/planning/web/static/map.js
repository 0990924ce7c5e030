// Dragging units, and panning and zooming the map. The server draws the map anew for each answer,
// so the view is kept on the page's root, and no drag holds on to one of the map's elements.
(() => {
  "use strict";
  const CLICK_PIXELS = 4, DROP_PIXELS = 45, MOST_ZOOM = 24, NAMES_ZOOM = 2.2;
  const root = document.documentElement, view = { x: 0, y: 0, zoom: 1 };
  const ground = () => document.querySelector(".map-view .ground");
  const numberIn = (element, key) => {
    const owner = element?.closest(`[data-${key}]`);
    return owner ? Number(owner.dataset[key]) : null;
  };
  const onMap = ({ clientX, clientY }) => new DOMPoint(clientX, clientY).matrixTransform(ground().getScreenCTM().inverse());
  let drag = null;

  function showView() {
    const svg = ground();
    if (!svg) return;
    const { width, height } = svg.viewBox.baseVal;
    view.x = Math.min(0, Math.max(view.x, width * (1 - view.zoom)));
    view.y = Math.min(0, Math.max(view.y, height * (1 - view.zoom)));
    for (const [key, value] of Object.entries(view)) root.style.setProperty(`--map-${key}`, value);
    root.classList.toggle("map-enlarged", view.zoom >= NAMES_ZOOM);
    const perKm = svg.dataset.perKm * view.zoom, most = width / 6 / perKm, power = 10 ** Math.floor(Math.log10(most));
    const km = [5, 2, 1].map((digit) => digit * power).find((length) => length <= most) ?? power;
    const label = svg.querySelector(".scale text"), text = `${Number(km.toPrecision(1))} km`;
    svg.querySelector(".scale path").setAttribute("d", `M0-5V0H${km * perKm}V-5`);
    if (label.textContent !== text) label.textContent = text;
  }

  window.zoomMap = (factor, at) => {
    const { width, height } = ground().viewBox.baseVal, { x, y } = at ?? { x: width / 2, y: height / 2 };
    const zoom = Math.min(MOST_ZOOM, Math.max(1, view.zoom * factor)), growth = zoom / view.zoom;
    Object.assign(view, { zoom, x: x - (x - view.x) * growth, y: y - (y - view.y) * growth });
    showView();
  };

  function stationAt(event) {
    const under = document.elementFromPoint(event.clientX, event.clientY)?.closest(".map-view [data-station]");
    let nearest = null, least = DROP_PIXELS;
    for (const station of under ? [] : ground().querySelectorAll("[data-station]")) {
      const { e, f } = station.getScreenCTM(), pixels = Math.hypot(e - event.clientX, f - event.clientY);
      if (pixels < least) [nearest, least] = [station, pixels];
    }
    return under ?? nearest;
  }

  function aimAt(station) {
    document.querySelector(".map-view .aimed")?.classList.remove("aimed");
    station?.classList.add("aimed");
  }

  function endDrag() {
    drag?.ghost?.remove();
    aimAt(null);
    drag = null;
  }

  document.addEventListener("pointerdown", (event) => {
    if (event.button || !event.target.closest(".map-view .ground")) return;
    const [unit, station] = ["unit", "station"].map((key) => numberIn(event.target, key));
    const text = event.target.closest("[data-unit]")?.querySelector("text").textContent;
    drag = { start: event, from: onMap(event), view: { ...view }, unit, station, text, hasMoved: false };
    event.preventDefault();
  });

  document.addEventListener("pointermove", (event) => {
    if (!drag) return;
    drag.hasMoved ||= Math.hypot(event.clientX - drag.start.clientX, event.clientY - drag.start.clientY) > CLICK_PIXELS;
    if (!drag.hasMoved) return;
    if (drag.unit === null) {
      const { x, y } = onMap(event);
      Object.assign(view, { x: drag.view.x + x - drag.from.x, y: drag.view.y + y - drag.from.y });
      return showView();
    }
    drag.ghost ??= document.body.appendChild(Object.assign(document.createElement("div"), { className: "ghost", textContent: drag.text }));
    Object.assign(drag.ghost.style, { left: `${event.clientX}px`, top: `${event.clientY}px` });
    aimAt(stationAt(event));
  });

  document.addEventListener("pointerup", (event) => {
    if (!drag) return;
    const { unit, station, from, hasMoved } = drag;
    if (!hasMoved) emitEvent("map_clicked", { unit, station, x: (from.x - view.x) / view.zoom, y: (from.y - view.y) / view.zoom });
    else if (unit !== null) emitEvent("unit_dropped", { unit, station: numberIn(stationAt(event), "station") });
    endDrag();
  });

  document.addEventListener("pointercancel", endDrag);
  document.addEventListener("keydown", (event) => event.key === "Escape" && endDrag());
  document.addEventListener("wheel", (event) => {
    if (!event.target.closest(".map-view .ground")) return;
    event.preventDefault();
    zoomMap(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), onMap(event));
  }, { passive: false });
  new MutationObserver(() => view.zoom > 1 && showView()).observe(document.body, { childList: true, subtree: true });
})();
