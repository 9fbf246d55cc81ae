import { createRequire } from 'node:module';
import type Proj4 from 'proj4';
import { NoAnswerError, UsageError } from '../common/errors.ts';
import type { Geodetic, Projected } from './coordinates.ts';
import { type Ellipsoid, findEllipsoid, sameEllipsoid } from './ellipsoid.ts';

export interface Projection {
  /** A PROJ string without an ellipsoid, such as `+proj=tmerc +lon_0=24 +k=0.9996 +x_0=500000`. */
  readonly definition: string;
  readonly parameters: ReadonlyMap<string, string>;
  /** Krovak coordinates are all negative, and surveyors write them as positive westing Y and southing X. */
  readonly writtenPositive: boolean;
  project(point: Geodetic): Projected;
  unproject(point: Projected): Geodetic;
}

const NUMERIC = 'lat_0 lon_0 lat_1 lat_2 lat_ts lonc k k_0 x_0 y_0 zone alpha gamma'.split(' ');
/** Those in which proj4 is tested to agree with PROJ. */
const METHODS = 'tmerc etmerc utm lcc krovak cass sterea stere somerc omerc merc poly laea aea nzmg'.split(' ');
const FLAGS = ['south', 'no_uoff', 'no_rot'];
/** What `projinfo` adds to a definition without changing it. */
const IGNORED = ['no_defs', 'type=crs', 'units=m', 'wktext'];

/** Importing proj4 would add 90 ms to the start of every command, though most frames have no projection. */
const loadProj4 = (): typeof Proj4 => createRequire(import.meta.url)('proj4');

export function createProjection(definition: string, shape: Ellipsoid): Projection {
  const parameters = parseDefinition(definition, shape);
  const cleaned = [...parameters].map(([key, value]) => (value ? `+${key}=${value}` : `+${key}`)).join(' ');
  const axes = `+a=${shape.semiMajorM} +rf=${1 / shape.flattening}`;
  const proj4 = loadProj4();
  let converter: Proj4.Converter;
  try {
    converter = proj4(`+proj=longlat ${axes}`, `${cleaned} ${axes}`);
  } catch {
    throw new UsageError(`the projection "${definition}" is unknown or incomplete`);
  }
  return {
    definition: cleaned,
    parameters,
    writtenPositive: parameters.get('proj') === 'krovak',
    project({ latDeg, lonDeg, heightM }: Geodetic): Projected {
      const [eastM, northM] = finitePair(() => converter.forward([lonDeg, latDeg]));
      return { eastM, northM, heightM };
    },
    unproject({ eastM, northM, heightM }: Projected): Geodetic {
      const [lonDeg, latDeg] = finitePair(() => converter.inverse([eastM, northM]));
      return { latDeg, lonDeg, heightM };
    },
  };
}

/** The ellipsoid that a PROJ string names, if it names one. */
export function ellipsoidNamedIn(definition: string): string | undefined {
  return /\+ellps=(\S+)/.exec(definition)?.[1];
}

/** proj4 skips what it does not know, so anything that it would skip or misread is refused here. */
function parseDefinition(definition: string, shape: Ellipsoid): Map<string, string> {
  const refuse = (why: string): never => {
    throw new UsageError(`in the projection "${definition}", ${why}`);
  };
  const parameters = new Map<string, string>();
  for (const term of definition.trim().split(/\s+/)) {
    const bare = term.replace(/^\+/, '');
    const [key = '', value = ''] = bare.split('=');
    if (IGNORED.includes(bare)) continue;
    if (key === 'ellps') {
      const named = findEllipsoid(value);
      if (!named || !sameEllipsoid(named, shape)) refuse(`${term} is not the ellipsoid in use there, ${shape.name}`);
    } else if (NUMERIC.includes(key) && (value === '' || !Number.isFinite(Number(value)))) {
      refuse(`${term} needs a decimal number`);
    } else if (key === 'proj' || NUMERIC.includes(key) || FLAGS.includes(bare)) {
      parameters.set(key, value);
    } else {
      refuse(`${term} is not supported: give a PROJ string of the map projection alone, in metres, with no datum`);
    }
  }
  const method = parameters.get('proj');
  if (!method || !METHODS.includes(method)) refuse(`+proj must be one of ${METHODS.join(', ')}`);
  if (method === 'utm' && !/^([1-9]|[1-5]\d|60)$/.test(parameters.get('zone') ?? ''))
    refuse('+zone must be from 1 to 60');
  if (Number(parameters.get('lat_2')) === 0) refuse('give a parallel of 0 as +lat_1, not +lat_2');
  // PROJ's default for a single parallel, which proj4 lacks.
  if (method === 'lcc' && !parameters.has('lat_0') && !parameters.has('lat_2'))
    parameters.set('lat_0', parameters.get('lat_1') ?? '0');
  if (method === 'krovak') {
    if (shape.name !== 'bessel') refuse(`Krovak needs the bessel ellipsoid, not ${shape.name}`);
    if (Number(parameters.get('x_0')) || Number(parameters.get('y_0'))) refuse('Krovak takes no false origin');
  }
  return parameters;
}

function finitePair(convert: () => number[]): [number, number] {
  try {
    const [first = Number.NaN, second = Number.NaN] = convert();
    if (Number.isFinite(first) && Number.isFinite(second)) return [first, second];
  } catch {
    // proj4 reports a point that it cannot reach in several ways; all of them end below.
  }
  throw new NoAnswerError('the point is outside the range of the projection');
}
