// The page may not turn strings into markup. Leaflet does so to test for SVG and to label its
// scale bar, so those strings alone are let through. This must run before Leaflet does.

const HARMLESS = /^(<svg\/>|[\d.]+ k?m|)$/;

window.trustedTypes?.createPolicy("default", {
  createHTML: (text) => (HARMLESS.test(text) ? text : null),
});
