import { add, dot, type Ecef, type Enu, type Geodetic, RADIANS_PER_DEGREE, scale, subtract } from './coordinates.ts';
import { type Ellipsoid, GRS80, toEcef, toGeodetic } from './ellipsoid.ts';

export function axesAt({ latDeg, lonDeg }: Geodetic): { east: Ecef; north: Ecef; up: Ecef } {
  const sinLat = Math.sin(latDeg * RADIANS_PER_DEGREE);
  const cosLat = Math.cos(latDeg * RADIANS_PER_DEGREE);
  const sinLon = Math.sin(lonDeg * RADIANS_PER_DEGREE);
  const cosLon = Math.cos(lonDeg * RADIANS_PER_DEGREE);
  return {
    east: { x: -sinLon, y: cosLon, z: 0 },
    north: { x: -sinLat * cosLon, y: -sinLat * sinLon, z: cosLat },
    up: { x: cosLat * cosLon, y: cosLat * sinLon, z: sinLat },
  };
}

export function toEnu(vector: Ecef, at: Geodetic): Enu {
  const { east, north, up } = axesAt(at);
  return { eastM: dot(vector, east), northM: dot(vector, north), upM: dot(vector, up) };
}

export function fromEnu({ eastM, northM, upM }: Enu, at: Geodetic): Ecef {
  const { east, north, up } = axesAt(at);
  return add(add(scale(east, eastM), scale(north, northM)), scale(up, upM));
}

/** The way from one point to a nearby one, in the first one's horizon. */
export function enuBetween(from: Ecef, to: Ecef): Enu {
  return toEnu(subtract(to, from), toGeodetic(from, GRS80));
}

export function offsetBetween(from: Geodetic, to: Geodetic, shape: Ellipsoid): Enu {
  return toEnu(subtract(toEcef(to, shape), toEcef(from, shape)), from);
}

export function horizontalLength({ eastM, northM }: Enu): number {
  return Math.hypot(eastM, northM);
}
