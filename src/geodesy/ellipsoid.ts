import { UsageError } from '../common/errors.ts';
import { suggestion } from '../common/text.ts';
import { type Ecef, type Geodetic, norm, RADIANS_PER_DEGREE } from './coordinates.ts';

export interface Ellipsoid {
  readonly name: string;
  readonly semiMajorM: number;
  readonly flattening: number;
}

function ellipsoid(name: string, semiMajorM: number, inverseFlattening: number): Ellipsoid {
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

/** By name, or as "SEMI-MAJOR-AXIS/INVERSE-FLATTENING". */
export function ellipsoidNamed(name: string): Ellipsoid {
  const [, axis, flattening] = /^(6[34]\d{5}(?:\.\d+)?) *\/ *([23]\d\d(?:\.\d+)?)$/.exec(name) ?? [];
  const found = axis ? ellipsoid(name, Number(axis), Number(flattening)) : findEllipsoid(name);
  if (found) return found;
  const names = ELLIPSOIDS.map((known) => known.name);
  throw new UsageError(`unknown ellipsoid "${name}": ${suggestion(name, names)} (or give it as 6378388/297)`);
}

export function sameEllipsoid(a: Ellipsoid, b: Ellipsoid): boolean {
  return a.semiMajorM === b.semiMajorM && a.flattening === b.flattening;
}

/** Files round their axes, and GRS80 and WGS84 differ by 0.1 mm. The closest pair that is really two is 5 cm apart. */
export function nearlySameEllipsoid(a: Ellipsoid, b: Ellipsoid): boolean {
  return Math.abs(a.semiMajorM - b.semiMajorM) < 0.02 && Math.abs(semiMinorM(a) - semiMinorM(b)) < 0.02;
}

/** Under its usual name if it has one. Undefined for numbers that are no ellipsoid of the Earth. */
export function ellipsoidOfAxes(semiMajorM: number, semiMinorAxisM: number): Ellipsoid | undefined {
  const inverseFlattening = Number((semiMajorM / (semiMajorM - semiMinorAxisM)).toFixed(9));
  if (!(Math.abs(semiMajorM - 6_378_000) < 5000 && Math.abs(inverseFlattening - 300) < 50)) return undefined;
  const shape = ellipsoid(`${semiMajorM}/${inverseFlattening}`, semiMajorM, inverseFlattening);
  return ELLIPSOIDS.find((known) => nearlySameEllipsoid(known, shape)) ?? shape;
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
