// On a sphere, which is within 0.5 % and serves a display.

const EARTH_RADIUS_M = 6371008.8;
const MERCATOR_LIMIT_DEG = 85.0511;

export const radians = (degrees) => (degrees * Math.PI) / 180;
export const hasPosition = (place) =>
  Number.isFinite(place?.latitude_deg) && Number.isFinite(place?.longitude_deg);
export const metresAround = (latitude) => 2 * Math.PI * EARTH_RADIUS_M * Math.cos(radians(latitude));

/** Web Mercator, with the world from 0 to 1 each way. */
export function project({ latitude_deg, longitude_deg }) {
  const latitude = radians(Math.max(-MERCATOR_LIMIT_DEG, Math.min(MERCATOR_LIMIT_DEG, latitude_deg)));
  return [longitude_deg / 360 + 0.5, 0.5 - Math.asinh(Math.tan(latitude)) / (2 * Math.PI)];
}

export function rangeAndBearing(from, to) {
  const [start, end] = [radians(from.latitude_deg), radians(to.latitude_deg)];
  const across = radians(to.longitude_deg - from.longitude_deg);
  const east = Math.cos(end) * Math.sin(across);
  const north = Math.cos(start) * Math.sin(end) - Math.sin(start) * Math.cos(end) * Math.cos(across);
  const up = Math.sin(start) * Math.sin(end) + Math.cos(start) * Math.cos(end) * Math.cos(across);
  return [
    EARTH_RADIUS_M * Math.atan2(Math.hypot(east, north), up),
    (Math.atan2(east, north) * 180) / Math.PI,
  ];
}
