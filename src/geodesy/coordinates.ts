/** Earth-centred, Earth-fixed Cartesian coordinates or a vector between two such points, in metres. */
export interface Ecef {
  readonly x: number;
  readonly y: number;
  readonly z: number;
}

export interface Geodetic {
  readonly latDeg: number;
  readonly lonDeg: number;
  readonly heightM: number;
}

export interface Projected {
  readonly eastM: number;
  readonly northM: number;
  readonly heightM: number;
}

export type Point = Ecef | Geodetic | Projected;

/** A vector in the local horizon. */
export interface Enu {
  readonly eastM: number;
  readonly northM: number;
  readonly upM: number;
}

export type Triple = readonly [number, number, number];

export const RADIANS_PER_DEGREE = Math.PI / 180;
export const ARCSEC_PER_DEGREE = 3600;
export const RADIANS_PER_ARCSEC = RADIANS_PER_DEGREE / ARCSEC_PER_DEGREE;
export const MEAN_RADIUS_M = 6_371_000;
export const ORIGIN: Ecef = { x: 0, y: 0, z: 0 };

export function ecef([x, y, z]: Triple): Ecef {
  return { x, y, z };
}

export function triple({ x, y, z }: Ecef): Triple {
  return [x, y, z];
}

export function add(a: Ecef, b: Ecef): Ecef {
  return { x: a.x + b.x, y: a.y + b.y, z: a.z + b.z };
}

export function subtract(a: Ecef, b: Ecef): Ecef {
  return { x: a.x - b.x, y: a.y - b.y, z: a.z - b.z };
}

export function scale(a: Ecef, factor: number): Ecef {
  return { x: a.x * factor, y: a.y * factor, z: a.z * factor };
}

export function dot(a: Ecef, b: Ecef): number {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

export function cross(a: Ecef, b: Ecef): Ecef {
  return { x: a.y * b.z - a.z * b.y, y: a.z * b.x - a.x * b.z, z: a.x * b.y - a.y * b.x };
}

export function norm(a: Ecef): number {
  return Math.sqrt(dot(a, a));
}

export function distance(a: Ecef, b: Ecef): number {
  return norm(subtract(a, b));
}

/** Along a sphere, whatever the heights. It is good to 0.5%: for telling near from far. */
export function groundDistanceM(a: Geodetic, b: Geodetic): number {
  const haversine = (angleDeg: number): number => Math.sin((angleDeg * RADIANS_PER_DEGREE) / 2) ** 2;
  const shrink = Math.cos(a.latDeg * RADIANS_PER_DEGREE) * Math.cos(b.latDeg * RADIANS_PER_DEGREE);
  const half = Math.sqrt(haversine(a.latDeg - b.latDeg) + shrink * haversine(a.lonDeg - b.lonDeg));
  return 2 * MEAN_RADIUS_M * Math.asin(Math.min(1, half));
}

/** The same longitude, or difference of longitudes, between -180 and 180 degrees. */
export function wrapLongitude(lonDeg: number): number {
  return Math.abs(lonDeg) <= 180 ? lonDeg : lonDeg - 360 * Math.round(lonDeg / 360);
}
