// A stereographic plane around one place: metres east and north of it.
// Unlike Mercator it has no seam at the 180th meridian and no stretch near the poles.

const RADIUS_M = 6_371_008.8;
const RADIANS = Math.PI / 180;
const { asin, atan, atan2, cos, hypot, sin } = Math;

export class Projection {
  constructor(lat, lon) {
    this.lon = lon;
    this.sinLat = sin(lat * RADIANS);
    this.cosLat = cos(lat * RADIANS);
  }

  toPlane(lat, lon) {
    const up = lat * RADIANS;
    const across = (lon - this.lon) * RADIANS;
    const k = (2 * RADIUS_M) / (1 + this.sinLat * sin(up) + this.cosLat * cos(up) * cos(across));
    return [
      k * cos(up) * sin(across),
      k * (this.cosLat * sin(up) - this.sinLat * cos(up) * cos(across)),
    ];
  }

  toLatLon(east, north) {
    const angle = 2 * atan(hypot(east, north) / (2 * RADIUS_M));
    const bearing = atan2(east, north);
    const ahead = sin(angle) * cos(bearing);
    const up = asin(cos(angle) * this.sinLat + ahead * this.cosLat);
    const across = atan2(sin(angle) * sin(bearing), cos(angle) * this.cosLat - ahead * this.sinLat);
    return [up / RADIANS, ((this.lon + across / RADIANS + 540) % 360) - 180];
  }
}

export const distanceM = (from, to) => hypot(...new Projection(...from).toPlane(...to));
