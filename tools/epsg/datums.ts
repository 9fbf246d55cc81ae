import type { Datum } from '../../src/derive/table.ts';
import { ELLIPSOIDS } from '../../src/geodesy/ellipsoid.ts';
import { areasOf, current, grouped, lookup, measure, query, type Row, tidy, UNITS } from './database.ts';

/** In the datums' definitions, though not in PROJ's column for it: GDA2020, GDA94 and NAD83(CORS96). */
const EPOCHS: Readonly<Record<number, number>> = { 1168: 2020, 6283: 1994, 1133: 2002 };
/** 2°20′14.025″, as IGN and PROJ have it. EPSG's figure in grads is rounded by 0.25 mm. */
const PARIS = { code: 8903, lonDeg: 2.337_229_166_667 };

const ellipsoid = lookup('ellipsoid');
const meridian = lookup('prime_meridian');
const datum = lookup('geodetic_datum');
const systemsOn = grouped(
  "SELECT datum_code AS key, * FROM geodetic_crs WHERE auth_name = 'EPSG' AND NOT deprecated ORDER BY length(name), code",
);
const ensembles = new Map(
  query("SELECT * FROM geodetic_datum_ensemble_member WHERE member_auth_name = 'EPSG'").map((row) => [
    row.number('member_code'),
    row.number('ensemble_code'),
  ]),
);
const aliases = grouped(
  "SELECT table_name || code AS key, alt_name FROM alias_name WHERE auth_name = 'EPSG' AND source IN ('EPSG', 'EPSG_OLD', 'PROJ')",
);

export function aliasesOf(table: string, code: number): string[] {
  return [...new Set(aliases(table + code).map((row) => row.text('alt_name')))];
}

/** As a frame file names it. Undefined for a sphere. */
export function ellipsoidOf(datumCode: number): string | undefined {
  const row = ellipsoid(datum(datumCode).number('ellipsoid_code'));
  const [axisM, minorM] = ['semi_major_axis', 'semi_minor_axis'].map((axis) =>
    measure(row, axis, 'uom_code', UNITS.metre),
  ) as [number, number];
  const inverseFlattening = row.optional('inv_flattening') ?? tidy(axisM / (axisM - minorM));
  if (!(inverseFlattening > 200 && inverseFlattening < 400)) return undefined;
  const known = ELLIPSOIDS.find(
    ({ semiMajorM, flattening }) => semiMajorM === axisM && Math.abs(1 / flattening - inverseFlattening) < 1e-9,
  );
  return known?.name ?? `${axisM}/${inverseFlattening}`;
}

export const DATUMS: ReadonlyMap<number, Datum> = new Map(
  current('geodetic_datum').flatMap((row) => {
    const made = datumOf(row);
    return made ? [[made.code, made]] : [];
  }),
);

function datumOf(row: Row): Datum | undefined {
  const code = row.number('code');
  const [systems, shape] = [systemsOn(code), ellipsoidOf(code)];
  const name = systems[0]?.text('name');
  if (!name || !shape) return undefined;
  const [frameEpoch, spreadM] = [row.optional('frame_reference_epoch'), row.optional('ensemble_accuracy')];
  const kind = spreadM ? 'ensemble' : !frameEpoch ? 'static' : name.startsWith('ETRF') ? 'plate-fixed' : 'global';
  // "ETRS89-SWE [SWEREF 99]" is known by what stands in its brackets.
  const [, short] = /^ETRS89-\w+ \[(?!\d|ETRF)(.+)\]$/.exec(name) ?? [];
  const others = systems.flatMap((system) => aliasesOf('geodetic_crs', system.number('code')));
  return {
    code,
    name,
    aliases: [...new Set([short ?? [], others].flat())].filter(
      (alias) => alias !== name && !/ - |\((lat|lon|3D|geoc)/.test(alias),
    ),
    kind,
    ellipsoid: shape,
    meridianDeg:
      row.number('prime_meridian_code') === PARIS.code
        ? PARIS.lonDeg
        : measure(meridian(row.number('prime_meridian_code')), 'longitude', 'uom_code', UNITS.degree) || undefined,
    epoch:
      kind === 'global' ? frameEpoch : kind === 'static' ? (row.optional('anchor_epoch') ?? EPOCHS[code]) : undefined,
    ensemble: ensembles.get(code),
    spreadM,
    hasHeights: systems.some((system) => system.text('type') !== 'geographic 2D'),
    areas: areasOf('geodetic_datum', code),
  };
}
