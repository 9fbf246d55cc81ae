import {
  add,
  cross,
  dot,
  type Ecef,
  ecef,
  ORIGIN,
  RADIANS_PER_ARCSEC,
  scale,
  subtract,
  type Triple,
  triple,
} from './coordinates.ts';

/** Position-vector rotations are coordinate-frame rotations with the opposite sign. */
export type RotationConvention = 'coordinate-frame' | 'position-vector';

/** X' = T + P + (1 + s)·R·(X − P), where P is the rotation point. */
export interface Helmert {
  readonly translationM: Triple;
  readonly rotationArcsec: Triple;
  readonly scalePpm: number;
  readonly convention: RotationConvention;
  /** `linear` takes sin r = r and cos r = 1; at 5″ that differs from `strict` by millimetres. */
  readonly form: 'linear' | 'strict';
  readonly rotationPointM?: Triple | undefined;
}

/** Change per year. */
export interface HelmertRates {
  readonly translationM: Triple;
  readonly rotationArcsec: Triple;
  readonly scalePpm: number;
}

export interface CartesianMap {
  forward(point: Ecef): Ecef;
  inverse(point: Ecef): Ecef;
}

type Rows = readonly [Ecef, Ecef, Ecef];

export const IDENTITY: Helmert = {
  translationM: [0, 0, 0],
  rotationArcsec: [0, 0, 0],
  scalePpm: 0,
  convention: 'coordinate-frame',
  form: 'linear',
};

export function helmertMap(helmert: Helmert): CartesianMap {
  const factor = 1 + helmert.scalePpm * 1e-6;
  const pivot = helmert.rotationPointM ? ecef(helmert.rotationPointM) : ORIGIN;
  const offset = add(ecef(helmert.translationM), pivot);
  const rotation = rotationMatrix(helmert);
  // The linear matrix is not orthogonal, so its transpose would not be a true inverse.
  const undo = invert(rotation);
  return {
    forward: (point) => add(offset, scale(multiply(rotation, subtract(point, pivot)), factor)),
    inverse: (point) => add(pivot, multiply(undo, scale(subtract(point, offset), 1 / factor))),
  };
}

export function afterYears(helmert: Helmert, rates: HelmertRates, years: number): Helmert {
  const advance = (value: Triple, rate: Triple): Triple => triple(add(ecef(value), scale(ecef(rate), years)));
  return {
    ...helmert,
    translationM: advance(helmert.translationM, rates.translationM),
    rotationArcsec: advance(helmert.rotationArcsec, rates.rotationArcsec),
    scalePpm: helmert.scalePpm + rates.scalePpm * years,
  };
}

/** The inverse to first order only: for use where something else takes up the remainder. */
export function withSignsChanged(helmert: Helmert): Helmert {
  return {
    ...helmert,
    translationM: negate(helmert.translationM),
    rotationArcsec: negate(helmert.rotationArcsec),
    scalePpm: -helmert.scalePpm,
  };
}

export function coordinateFrameRotation({ convention, rotationArcsec }: Helmert): Triple {
  return convention === 'coordinate-frame' ? rotationArcsec : negate(rotationArcsec);
}

function negate([a, b, c]: Triple): Triple {
  return [-a, -b, -c];
}

/** Rz·Ry·Rx in the coordinate-frame convention, and its transpose in the other, as in PROJ. */
function rotationMatrix({ rotationArcsec, convention, form }: Helmert): Rows {
  const { x: rx, y: ry, z: rz } = scale(ecef(rotationArcsec), RADIANS_PER_ARCSEC);
  const rows: Rows =
    form === 'linear' ? [ecef([1, rz, -ry]), ecef([-rz, 1, rx]), ecef([ry, -rx, 1])] : strictRows(rx, ry, rz);
  return convention === 'coordinate-frame' ? rows : transpose(rows);
}

function strictRows(rx: number, ry: number, rz: number): Rows {
  const [sx, sy, sz] = [Math.sin(rx), Math.sin(ry), Math.sin(rz)];
  const [cx, cy, cz] = [Math.cos(rx), Math.cos(ry), Math.cos(rz)];
  return [
    ecef([cy * cz, cx * sz + sx * sy * cz, sx * sz - cx * sy * cz]),
    ecef([-cy * sz, cx * cz - sx * sy * sz, sx * cz + cx * sy * sz]),
    ecef([sy, -sx * cy, cx * cy]),
  ];
}

function multiply([a, b, c]: Rows, vector: Ecef): Ecef {
  return { x: dot(a, vector), y: dot(b, vector), z: dot(c, vector) };
}

function transpose([a, b, c]: Rows): Rows {
  return [ecef([a.x, b.x, c.x]), ecef([a.y, b.y, c.y]), ecef([a.z, b.z, c.z])];
}

function invert([a, b, c]: Rows): Rows {
  const factor = 1 / dot(a, cross(b, c));
  return transpose([scale(cross(b, c), factor), scale(cross(c, a), factor), scale(cross(a, b), factor)]);
}
