// The viewer's choices, kept in the address's fragment so that a view can be bookmarked.

export function readAddress() {
  const values = new URLSearchParams(location.hash.slice(1));
  const place = values.get("at")?.split(",").map(Number);
  const onEarth = place?.length === 2 && Math.abs(place[0]) <= 90 && Math.abs(place[1]) <= 180;
  return {
    cell: values.get("cell"),
    channel: values.has("channel") ? Number(values.get("channel")) : null,
    layer: values.get("layer") ?? "space",
    place: onEarth ? place : null,
  };
}

export function writeAddress({ cell, channel, layer, place }) {
  const at = place ? `&at=${place.map((degrees) => degrees.toFixed(6))}` : "";
  const hash = `#cell=${encodeURIComponent(cell)}&channel=${channel}&layer=${layer}${at}`;
  if (hash !== location.hash) history.replaceState(null, "", hash);
}
