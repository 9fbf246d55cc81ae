// Reads a PROJ string as PROJ does. proj4 skips what it does not know and has defaults of its own, so each parameter
// is either spelt out for it here or refused.
import { UsageError } from '../common/errors.ts';
import { type Ellipsoid, findEllipsoid, sameEllipsoid } from './ellipsoid.ts';
import { LENGTH_UNIT_NAMES, type LengthUnit } from './units.ts';

export interface Definition {
  /** The terms as they were given, without the ellipsoid. */
  readonly text: string;
  readonly method: string;
  /** Every number that the method reads, with the scale as `k_0`. A UTM zone is spelt out as `tmerc`. */
  readonly numbers: Readonly<Record<string, number>>;
  readonly flags: readonly string[];
  readonly unit: LengthUnit;
}

type Refuse = (why: string) => never;
type Numbers = Record<string, number>;

/** What each method reads besides its false origin. */
const METHODS: Readonly<Record<string, string>> = {
  tmerc: 'lat_0 lon_0 k_0',
  etmerc: 'lat_0 lon_0 k_0',
  utm: 'zone south',
  lcc: 'lat_0 lon_0 lat_1 lat_2 k_0',
  krovak: 'lat_0 lon_0 k_0',
  cass: 'lat_0 lon_0',
  sterea: 'lat_0 lon_0 k_0',
  stere: 'lat_0 lon_0 lat_ts k_0',
  somerc: 'lat_0 lon_0 k_0',
  omerc: 'lat_0 lonc alpha gamma k_0 no_uoff',
  merc: 'lon_0 lat_ts k_0',
  poly: 'lat_0 lon_0',
  laea: 'lat_0 lon_0',
  aea: 'lat_0 lon_0 lat_1 lat_2',
  col_urban: 'lat_0 lon_0 h_0',
  nzmg: '',
};
const NUMERIC = 'lat_0 lon_0 lat_1 lat_2 lat_ts lonc k_0 x_0 y_0 h_0 zone alpha gamma'.split(' ');
const FLAGS = ['south', 'no_uoff'];
/** What `projinfo` adds to a definition without changing it. */
const IGNORED = ['no_defs', 'type=crs', 'units=m', 'wktext'];
const FROM_A_POLE = 'tmerc etmerc lcc stere sterea laea aea'.split(' ');
const NEUTRAL: Numbers = { lat_0: 0, lon_0: 0, k_0: 1, x_0: 0, y_0: 0 };
const NEW_ZEALAND_MAP_GRID: Numbers = { lat_0: -41, lon_0: 173, x_0: 2_510_000, y_0: 6_023_150 };
const KROVAK: Numbers = { lat_0: 49.5, lon_0: 24 + 5 / 6, k_0: 0.9999 };
const KROVAK_AZIMUTH_DEG = 30.288_139_752_777_8;

/** Its longitudes count from `meridianDeg`, and those of the result from Greenwich. */
export function readDefinition(definition: string, shape: Ellipsoid, meridianDeg: number): Definition {
  const refuse: Refuse = (why) => {
    throw new UsageError(`in the projection "${definition}", ${why}`);
  };
  const terms = definition
    .trim()
    .split(/\s+/)
    .map((term) => term.replace(/^\+/, ''))
    .filter((term) => !IGNORED.includes(term));
  const { proj: method = '', units = 'm', ellps, ...rest } = valuesByKey(terms, refuse);
  const named = ellps === undefined ? shape : findEllipsoid(ellps);
  if (!named || !sameEllipsoid(named, shape))
    refuse(`+ellps=${ellps} is not the ellipsoid in use there, ${shape.name}`);
  if (!Object.hasOwn(METHODS, method)) refuse(`+proj must be one of ${Object.keys(METHODS).join(', ')}`);
  const unit = LENGTH_UNIT_NAMES.find((name) => name === units);
  if (!unit) refuse(`+units must be one of ${LENGTH_UNIT_NAMES.join(', ')}`);
  if (definition.includes('units=m') && unit !== 'm') refuse('+units is given twice');

  const read = `${METHODS[method]} ${['utm', 'nzmg'].includes(method) ? '' : 'x_0 y_0'}`.split(' ');
  const flags = FLAGS.filter((flag) => flag in rest);
  const given = Object.entries(rest).flatMap(([key, value]) =>
    FLAGS.includes(key) ? [] : [[key, Number(value)] as const],
  );
  const numbers = {
    ...NEUTRAL,
    ...completed(method, Object.fromEntries(given.filter(([key]) => read.includes(key))), flags, shape, refuse),
  };
  // PROJ passes over these in silence, though whoever wrote them expects them to count.
  const implied: Numbers = method === 'krovak' ? { ...numbers, alpha: KROVAK_AZIMUTH_DEG } : numbers;
  const idle = given.find(
    ([key, value]) => !read.includes(key) && !(Math.abs(value - (implied[key] ?? 0)) < 1e-6),
  )?.[0];
  const unread = idle ?? flags.find((flag) => !read.includes(flag));
  if (unread) refuse(`+proj=${method} takes no such +${unread}`);
  if (meridianDeg !== 0 && ['utm', 'nzmg'].includes(method)) refuse(`${method} counts from Greenwich alone`);
  const centre = method === 'omerc' ? 'lonc' : 'lon_0';
  return {
    text: terms.flatMap((term) => (term.startsWith('ellps=') ? [] : `+${term}`)).join(' '),
    method: method === 'utm' || method === 'etmerc' ? 'tmerc' : method,
    numbers: { ...numbers, [centre]: (numbers[centre] ?? 0) + meridianDeg },
    flags: flags.filter((flag) => flag !== 'south'),
    unit,
  };
}

function valuesByKey(terms: readonly string[], refuse: Refuse): Record<string, string> {
  const values: Record<string, string> = {};
  for (const term of terms) {
    const [written = '', value = ''] = term.split('=');
    const key = written === 'k' ? 'k_0' : written;
    if (NUMERIC.includes(key)) {
      if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value)) refuse(`+${term} needs a decimal number`);
    } else if (!['proj', 'ellps', 'units'].includes(key) && !FLAGS.includes(term)) {
      refuse(`+${term} is not supported: give a PROJ string of the map projection alone, with no datum`);
    }
    const isSame = values[key] === undefined || values[key] === value || Number(values[key]) === Number(value);
    if (!isSame) refuse(`${key === 'k_0' ? 'the scale' : `+${key}`} is given twice`);
    values[key] = value;
  }
  return values;
}

/** With PROJ's defaults for whatever is left out. */
function completed(
  method: string,
  given: Numbers,
  flags: readonly string[],
  shape: Ellipsoid,
  refuse: Refuse,
): Numbers {
  const { lat_0 = 0, lat_1, lat_2, lat_ts, k_0 = 1, zone = 0, alpha } = given;
  if ([lat_0, lat_1, lat_2, lat_ts].some((latDeg = 0) => Math.abs(latDeg) > 90)) refuse('a latitude is beyond 90');
  if (Math.abs(lat_0) === 90 && !FROM_A_POLE.includes(method)) refuse(`${method} cannot start from a pole`);
  if (method === 'merc' && Math.abs(lat_ts ?? 0) === 90) refuse('+lat_ts cannot be a pole');
  if (k_0 <= 0) refuse('the scale must be above 0');
  if (lat_2 === 0) refuse('give a parallel of 0 as +lat_1, not +lat_2');
  const needs = (ellipsoid: string): void => {
    if (shape.name !== ellipsoid) refuse(`${method} needs the ${ellipsoid} ellipsoid, not ${shape.name}`);
  };
  switch (method) {
    case 'utm':
      if (!(Number.isInteger(zone) && zone >= 1 && zone <= 60)) refuse('+zone must be from 1 to 60');
      return { lon_0: zone * 6 - 183, k_0: 0.9996, x_0: 500_000, y_0: flags.includes('south') ? 1e7 : 0 };
    case 'lcc':
    case 'aea':
      if (lat_1 === undefined || (method === 'aea' && lat_2 === undefined))
        refuse(`${method} needs +lat_1${method === 'aea' ? ' and +lat_2' : ''}`);
      if (lat_1 + (lat_2 ?? lat_1) === 0) refuse('its parallels make no cone');
      return lat_2 === undefined ? { lat_0: lat_1, ...given } : given;
    case 'krovak':
      needs('bessel');
      if (given.x_0 || given.y_0) refuse('Krovak takes no false origin');
      if (given.lon_0 === 0 || (given.lat_0 ?? 49.5) !== 49.5) refuse('Krovak has its own origin, at 49.5° north');
      return { ...KROVAK, ...given };
    case 'nzmg':
      needs('intl');
      return NEW_ZEALAND_MAP_GRID;
    case 'omerc':
      if (alpha === undefined) refuse('omerc needs +alpha');
      if (given.lonc === undefined) refuse('omerc needs +lonc');
      return given;
    case 'merc':
    case 'stere': {
      const { lat_ts: _, ...withScale } = given;
      const isPolar = method === 'stere' && Math.abs(lat_0) === 90;
      if (lat_ts === undefined || (isPolar && Math.abs(lat_ts) === 90)) return withScale;
      if (method === 'stere' && !(isPolar && lat_ts * lat_0 > 0))
        refuse('+lat_ts is for a pole, and in its hemisphere');
      if (k_0 !== 1) refuse('+lat_ts and +k both set the scale');
      return lat_ts === 0 ? withScale : given;
    }
    default:
      return given;
  }
}
