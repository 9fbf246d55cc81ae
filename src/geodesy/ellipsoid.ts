import { type Ecef, type Geodetic, norm, RADIANS_PER_DEGREE } from './coordinates.ts';

export interface Ellipsoid {
  readonly name: string;
  readonly semiMajorM: number;
  readonly flattening: number;
}

export function ellipsoid(name: string, semiMajorM: number, inverseFlattening: number): Ellipsoid {
  return { name, semiMajorM, flattening: 1 / inverseFlattening };
}

export const GRS80 = ellipsoid('GRS80', 6378137, 298.257222101);

/** Under PROJ's names. */
export const ELLIPSOIDS: readonly Ellipsoid[] = [
  GRS80,
  ellipsoid('WGS84', 6378137, 298.257223563),
  ellipsoid('bessel', 6377397.155, 299.1528128),
  ellipsoid('krass', 6378245, 298.3),
  ellipsoid('intl', 6378388, 297),
  ellipsoid('airy', 6377563.396, 299.3249646),
  ellipsoid('clrk66', 6378206.4, 294.978698213898),
  ellipsoid('clrk80ign', 6378249.2, 293.4660212936269),
  ellipsoid('aust_SA', 6378160, 298.25),
];

const LONG_NAMES: Record<string, string> = { bessel1841: 'bessel', krassovsky: 'krass', hayford: 'intl' };

export function findEllipsoid(name: string): Ellipsoid | undefined {
  const key = name.toLowerCase().replace(/[ -]/g, '');
  return ELLIPSOIDS.find((known) => known.name.toLowerCase() === (LONG_NAMES[key] ?? key));
}

export function sameEllipsoid(a: Ellipsoid, b: Ellipsoid): boolean {
  return a.semiMajorM === b.semiMajorM && a.flattening === b.flattening;
}

export function semiMinorM({ semiMajorM, flattening }: Ellipsoid): number {
  return semiMajorM * (1 - flattening);
}

export function toEcef({ latDeg, lonDeg, heightM }: Geodetic, { semiMajorM, flattening }: Ellipsoid): Ecef {
  const e2 = flattening * (2 - flattening);
  const lat = latDeg * RADIANS_PER_DEGREE;
  const lon = lonDeg * RADIANS_PER_DEGREE;
  const sinLat = Math.sin(lat);
  const primeVerticalM = semiMajorM / Math.sqrt(1 - e2 * sinLat * sinLat);
  const fromAxisM = (primeVerticalM + heightM) * Math.cos(lat);
  return {
    x: fromAxisM * Math.cos(lon),
    y: fromAxisM * Math.sin(lon),
    z: (primeVerticalM * (1 - e2) + heightM) * sinLat,
  };
}

/** Bowring's formula, which is good to a micrometre within 10 km of the surface. */
export function toGeodetic({ x, y, z }: Ecef, shape: Ellipsoid): Geodetic {
  const a = shape.semiMajorM;
  const b = semiMinorM(shape);
  const e2 = shape.flattening * (2 - shape.flattening);
  const fromAxisM = Math.sqrt(x * x + y * y);
  const reduced = Math.atan2(z * a, fromAxisM * b);
  const lat = Math.atan2(z + (e2 / (1 - e2)) * b * Math.sin(reduced) ** 3, fromAxisM - e2 * a * Math.cos(reduced) ** 3);
  const sinLat = Math.sin(lat);
  return {
    latDeg: lat / RADIANS_PER_DEGREE,
    lonDeg: Math.atan2(y, x) / RADIANS_PER_DEGREE,
    heightM: fromAxisM * Math.cos(lat) + z * sinLat - a * Math.sqrt(1 - e2 * sinLat * sinLat),
  };
}

/** From below the lowest shore to above the highest summit. */
export function isSurfaceHeight(heightM: number): boolean {
  return heightM > -1000 && heightM < 10_000;
}

export function isNearSurface(position: Ecef): boolean {
  return norm(position) > 6_000_000 && isSurfaceHeight(toGeodetic(position, GRS80).heightM);
}
