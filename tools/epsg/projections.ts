// EPSG's map projections as PROJ strings.
import { measure, type Row, UNITS } from './database.ts';

type Terms = Record<string, number | string | undefined>;

const ORIGIN = 'lat_0=8801 lon_0=8802 x_0=8806 y_0=8807';
const SCALED = `${ORIGIN} k=8805`;
const FALSE_ORIGIN = 'lat_0=8821 lon_0=8822 x_0=8826 y_0=8827';
const TWO_PARALLELS = `${FALSE_ORIGIN} lat_1=8823 lat_2=8824`;
const OBLIQUE = 'lat_0=8811 lonc=8812 alpha=8813 gamma=8814 k=8815';

/** By EPSG's code of the method: PROJ's name for it, and the code of the parameter that gives each term. */
const METHODS: Readonly<Record<number, string>> = {
  9807: `tmerc ${SCALED}`,
  9801: `lcc lat_1=8801 ${SCALED}`,
  1102: `lcc lat_1=8801 k=8805 ${FALSE_ORIGIN}`,
  9802: `lcc ${TWO_PARALLELS}`,
  1051: `lcc ${TWO_PARALLELS} k=1038`,
  9822: `aea ${TWO_PARALLELS}`,
  9806: `cass ${ORIGIN}`,
  9818: `poly ${ORIGIN}`,
  9820: `laea ${ORIGIN}`,
  9811: `nzmg ${ORIGIN}`,
  1052: `col_urban ${ORIGIN} h_0=1039`,
  9809: `sterea ${SCALED}`,
  9810: `stere ${SCALED}`,
  9829: 'stere lat_ts=8832 lon_0=8833 x_0=8806 y_0=8807',
  9804: 'merc lon_0=8802 k=8805 x_0=8806 y_0=8807',
  9805: 'merc lat_ts=8823 lon_0=8802 x_0=8806 y_0=8807',
  9812: `omerc no_uoff ${OBLIQUE} x_0=8806 y_0=8807`,
  9815: `omerc ${OBLIQUE} x_0=8816 y_0=8817`,
  1041: 'krovak lat_0=8811 lon_0=8833 k=8819 x_0=8806 y_0=8807',
};

/** Undefined for a method that is not implemented. */
export function projectionOf(conversion: Row): string | undefined {
  const [proj, ...sources] = METHODS[conversion.number('method_code')]?.split(' ') ?? [];
  if (!proj) return undefined;
  const terms: Terms = { proj };
  for (const [key = '', code] of sources.map((source) => source.split('='))) {
    terms[key] = code ? parameter(conversion, Number(code), key) : '';
  }
  return Object.entries(asProjHasIt(terms))
    .flatMap(([key, value]) => (value === undefined ? [] : value === '' ? `+${key}` : `+${key}=${value}`))
    .join(' ');
}

function parameter(conversion: Row, code: number, key: string): number {
  const place = [1, 2, 3, 4, 5, 6, 7].find((each) => conversion.optional(`param${each}_code`) === code);
  const unit = key === 'k' ? UNITS.unity : /^[xyh]_0$/.test(key) ? UNITS.metre : UNITS.degree;
  return measure(conversion, `param${place}_value`, `param${place}_uom_code`, unit);
}

function asProjHasIt(terms: Terms): Terms {
  const { proj, lat_1, lat_2, lat_ts, alpha, gamma, lonc, no_uoff } = terms;
  if (lat_2 === 0) return { ...terms, lat_1: 0, lat_2: lat_1 };
  if (proj === 'stere' && lat_ts) return { ...terms, lat_0: 90 * Math.sign(Number(lat_ts)) };
  // The Swiss and Hungarian grids, whose central line runs due east.
  if (alpha === 90 && gamma === 90 && no_uoff === undefined) {
    return { ...terms, proj: 'somerc', lon_0: lonc, lonc: undefined, alpha: undefined, gamma: undefined };
  }
  return terms;
}
