import type Proj4 from 'proj4';
import { NoAnswerError } from '../common/errors.ts';
import { onDemand } from '../common/on-demand.ts';
import type { Geodetic, Projected } from './coordinates.ts';
import type { Ellipsoid } from './ellipsoid.ts';
import { type Definition, readDefinition } from './projection-definition.ts';

/** East and north are in metres here, whatever `unit` they are written in. */
export interface Projection extends Omit<Definition, 'text' | 'flags'> {
  /** A PROJ string without an ellipsoid, such as `+proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000`. */
  readonly definition: string;
  /** Krovak coordinates are all negative, and surveyors write them as positive westing Y and southing X. */
  readonly writtenPositive: boolean;
  project(point: Geodetic): Projected;
  unproject(point: Projected): Geodetic;
}

/** proj4's inverse of these is a series or a loose iteration, which misses by millimetres. */
const ROUGH_INVERSE = ['cass', 'laea', 'aea', 'poly', 'col_urban', 'nzmg', 'somerc'];

/** Importing proj4 would add 90 ms to the start of every command, though a shift needs no projection. */
const loadProj4 = onDemand<typeof Proj4>('proj4');

export function createProjection(definition: string, shape: Ellipsoid, meridianDeg = 0): Projection {
  const { text, method, numbers, flags, unit } = readDefinition(definition, shape, meridianDeg);
  // Some of proj4's methods forget the false origin, so it is added here.
  const { x_0: falseEastM = 0, y_0: falseNorthM = 0 } = numbers;
  // It also takes a first parallel of 0 as none.
  const terms = Object.entries({ ...numbers, x_0: 0, y_0: 0, ...(numbers.lat_1 === 0 && { lat_1: 1e-13 }) }).map(
    ([key, value]) => `${key}=${value}`,
  );
  const axes = `+a=${shape.semiMajorM} +rf=${1 / shape.flattening}`;
  let made: Proj4.Converter | undefined;
  const converter = (): Proj4.Converter => {
    made ??= loadProj4()(`+proj=longlat ${axes}`, `+proj=${[method, ...terms, ...flags].join(' +')} ${axes}`);
    return made;
  };
  const forward = (lonLat: [number, number]): [number, number] => finitePair(converter().forward, lonLat);
  const inverse = (xy: [number, number]): [number, number] => finitePair(converter().inverse, xy);
  return {
    definition: text,
    method,
    numbers,
    unit,
    writtenPositive: method === 'krovak',
    project({ latDeg, lonDeg, heightM }: Geodetic): Projected {
      const [x, y] = forward([lonDeg, latDeg]);
      return { eastM: x + falseEastM, northM: y + falseNorthM, heightM };
    },
    unproject({ eastM, northM, heightM }: Projected): Geodetic {
      const [x, y] = [eastM - falseEastM, northM - falseNorthM];
      let [aimX, aimY] = [x, y];
      for (let round = ROUGH_INVERSE.includes(method) ? 3 : 0; round > 0; round--) {
        const [reachedX, reachedY] = forward(inverse([aimX, aimY]));
        [aimX, aimY] = [aimX + x - reachedX, aimY + y - reachedY];
      }
      const [lonDeg, latDeg] = inverse([aimX, aimY]);
      return { latDeg, lonDeg, heightM };
    },
  };
}

/** The ellipsoid that a PROJ string names, if it names one. */
export function ellipsoidNamedIn(definition: string): string | undefined {
  return /\+ellps=(\S+)/.exec(definition)?.[1];
}

function finitePair(convert: (pair: number[]) => number[], pair: number[]): [number, number] {
  try {
    const [first = Number.NaN, second = Number.NaN] = convert(pair);
    if (Number.isFinite(first) && Number.isFinite(second)) return [first, second];
  } catch {
    // proj4 reports a point that it cannot reach in several ways; all of them end below.
  }
  throw new NoAnswerError('the point is outside the range of the projection');
}
