// Optional street tiles in the usual Web Mercator numbering. Without them the map still works.

const TILE_PX = 256;
const EQUATOR_M = 40_075_017;
const MAX_ZOOM = 19;
const MAX_KEPT = 400;
const RADIANS = Math.PI / 180;

function cornerOf(x, y, count) {
  return [Math.atan(Math.sinh(Math.PI * (1 - (2 * y) / count))) / RADIANS, (360 * x) / count - 180];
}

export class Tiles {
  images = new Map();

  constructor(template, onLoad) {
    this.template = template;
    this.onLoad = onLoad;
  }

  draw(context, viewport) {
    const [lat, lon] = viewport.toPosition(viewport.middle);
    const parallelM = EQUATOR_M * Math.cos(lat * RADIANS);
    const worldPx = parallelM / viewport.metresPerPixel;
    const zoom = Math.min(Math.max(Math.round(Math.log2(worldPx / TILE_PX)), 0), MAX_ZOOM);
    const count = 2 ** zoom;
    const middleX = (count * (lon + 180)) / 360;
    const middleY = (count * (1 - Math.asinh(Math.tan(lat * RADIANS)) / Math.PI)) / 2;
    const [reachX, reachY] = viewport.middle.map((half) => (1.1 * half * count) / worldPx);
    for (let y = Math.floor(middleY - reachY); y <= middleY + reachY; y++) {
      if (y < 0 || y >= count) continue;
      for (let x = Math.floor(middleX - reachX); x <= middleX + reachX; x++) {
        const image = this.image(zoom, ((x % count) + count) % count, y);
        if (!image.naturalWidth) continue;
        const corners = [
          [x, y],
          [x + 1, y],
          [x, y + 1],
        ].map((at) => cornerOf(...at, count));
        const { a, b, c, d, e, f } = viewport.placement(...corners, TILE_PX);
        context.save();
        context.transform(a, b, c, d, e, f);
        context.drawImage(image, 0, 0, TILE_PX + 1, TILE_PX + 1); // the overlap hides seams
        context.restore();
      }
    }
  }

  image(z, x, y) {
    const url = this.template.replace("{z}", z).replace("{x}", x).replace("{y}", y);
    if (!this.images.has(url)) {
      if (this.images.size >= MAX_KEPT) this.images.delete(this.images.keys().next().value);
      this.images.set(url, Object.assign(new Image(), { onload: this.onLoad, src: url }));
    }
    return this.images.get(url);
  }
}
