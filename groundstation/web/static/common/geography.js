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

/** Leaflet's `[latitude, longitude]` for each, with longitudes that run on past 180° where that is shorter. */
export function unwrapped(places, nearLongitude) {
  const sorted = places.map((place) => place.longitude_deg).sort((one, other) => one - other);
  const gaps = sorted.map((each, index) => each - (index ? sorted[index - 1] : sorted.at(-1) - 360));
  const west = sorted[gaps.indexOf(Math.max(...gaps))];
  const turns = 360 * Math.round((nearLongitude - west) / 360);
  return places.map(({ latitude_deg, longitude_deg }) => [
    latitude_deg,
    longitude_deg + (longitude_deg < west ? 360 : 0) + turns,
  ]);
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

/** The place `metres` away along the great circle that starts on `bearing`. */
export function moved(from, bearing, metres) {
  const [start, angle, arc] = [radians(from.latitude_deg), radians(bearing), metres / EARTH_RADIUS_M];
  const sine = Math.sin(start) * Math.cos(arc) + Math.cos(start) * Math.sin(arc) * Math.cos(angle);
  const across = Math.atan2(
    Math.sin(angle) * Math.sin(arc) * Math.cos(start),
    Math.cos(arc) - Math.sin(start) * sine,
  );
  const longitude = ((from.longitude_deg + (across * 180) / Math.PI + 540) % 360) - 180;
  return {
    latitude_deg: Number(((Math.asin(sine) * 180) / Math.PI).toFixed(7)),
    longitude_deg: Number(longitude.toFixed(7)),
  };
}

export function midway(from, to) {
  const [metres, bearing] = rangeAndBearing(from, to);
  return moved(from, bearing, metres / 2);
}
