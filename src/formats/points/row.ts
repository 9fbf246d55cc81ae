// From one row's fields to a point.
import { printable } from '../../common/text.ts';
import type { Point } from '../../geodesy/coordinates.ts';
import { isNearSurface, isSurfaceHeight } from '../../geodesy/ellipsoid.ts';
import { COORDINATE_COLUMNS, type ColumnName, type ListForm } from './columns.ts';
import { joinAngles } from './fields.ts';
import type { Layout, LayoutHints } from './layout.ts';
import { FieldProblem, looksNumeric, parseAngle, parseNumber } from './numbers.ts';

export interface RowValues {
  /** Undefined if the list has no ids. */
  readonly id: string | undefined;
  /** In a list of heights alone, latitude and longitude are NaN. */
  readonly point: Point;
  /** Without a height, the point's is 0. */
  readonly hasHeight: boolean;
  /** From a weight or sigma column, if one is asked for. */
  readonly weight: number | undefined;
}

export interface RowOptions extends LayoutHints {
  readonly readsWeights?: boolean;
  /** The points are west of Greenwich, so an O is Spanish for west and not German for east. */
  readonly isWestern?: boolean;
}

/** Throws FieldProblem. */
export function readRow(split: readonly string[], layout: Layout, options: RowOptions): RowValues {
  const { columns, form } = layout;
  const fields = aligned(split, layout);
  const field = (name: ColumnName): string => fields[columns.indexOf(name)] ?? '';
  const value = (name: ColumnName): number => {
    const isAngle = name === 'lat' || name === 'lon';
    return readValue(name, isAngle ? angleIn(fields, columns.indexOf(name), layout) : field(name), layout, options);
  };
  // Without a header, text after two coordinates is a description rather than a faulty height.
  const isDescription = !layout.header && !/[\d#]/.test(field('h'));
  const hasHeight = form === 'xyz' || form === 'h' || !(field('h') === '' || isDescription);
  const coordinates = COORDINATE_COLUMNS[form].map((name) => (name === 'h' && !hasHeight ? 0 : value(name)));

  const weighting = options.readsWeights
    ? (['weight', 'sigma'] as const).find((name) => columns.includes(name))
    : undefined;
  if (weighting && !(value(weighting) > 0)) throw new FieldProblem(`the ${weighting} must be more than 0`);
  // The apostrophe is how we, and spreadsheets, keep an id from being read as a formula.
  const id = field('id').replace(/^'(?=[=+\-@])/, '');
  return {
    id: columns.includes('id') ? id.normalize() : undefined,
    point: pointOf(form, coordinates, options),
    hasHeight,
    weight: weighting && value(weighting) ** (weighting === 'sigma' ? -2 : 1),
  };
}

/** Joins what blanks have split: ids of several words, and angles in several parts. */
function aligned(
  split: readonly string[],
  { columns, delimiter, form, width, header, anglesSpanColumns }: Layout,
): readonly string[] {
  const hasId = columns[0] === 'id';
  const joinsWords = delimiter === ' ' && hasId && COORDINATE_COLUMNS[form].some((name) => name === columns[1]);
  let fields = split;
  while (joinsWords && fields.length > 3 && isWord(fields[1] ?? ''))
    fields = [`${fields[0]} ${fields[1]}`, ...fields.slice(2)];
  if (form === 'llh' && fields.length > columns.length && !anglesSpanColumns) fields = joinAngles(fields, hasId);
  // Trailing text is a description. A trailing number means that the row is not laid out as assumed.
  const surplus = fields.slice(width);
  const isShifted =
    header && delimiter !== ' ' && !anglesSpanColumns ? surplus.length > 0 : looksNumeric(surplus[0] ?? '');
  if (!isShifted) return fields;
  const cause = delimiter === ',' ? 'decimal commas need quotes or semicolons; else ' : '';
  throw new FieldProblem(
    `${fields.length} fields where ${width} are expected (${cause}name the columns with --columns)`,
  );
}

/** An angle's field, with any minutes, seconds and hemisphere that stand in unnamed columns behind it. */
function angleIn(fields: readonly string[], at: number, { columns, form, anglesSpanColumns }: Layout): string {
  const parts = [fields[at] ?? ''];
  for (const field of fields.slice(at + 1, at + 4)) {
    const name = columns[at + parts.length];
    if (name && (name === 'id' || COORDINATE_COLUMNS[form].includes(name))) break;
    if (/^[NSEWO]$/.test(field)) return `${parts.join(' ')} ${field}`;
    if (!anglesSpanColumns || parts.length === 3) break;
    parts.push(field);
  }
  return parts.join(' ').trim();
}

/** Neither a number, however faulty, nor a hemisphere. */
function isWord(field: string): boolean {
  return !/^[NSEW]$|\d/.test(field);
}

function readValue(name: ColumnName, field: string, { decimalMark }: Layout, { isWestern }: RowOptions): number {
  if (field === '') throw new FieldProblem(`${name} is missing`);
  try {
    if (name === 'lon' && field.endsWith('O') && !isWestern)
      throw new FieldProblem('could be west or east: write W or E');
    const isAngle = name === 'lat' || name === 'lon';
    const value = isAngle
      ? parseAngle(field.replace(/O$/, 'W'), name === 'lat' ? 'NS' : 'EW')
      : parseNumber(field, decimalMark);
    if (Number.isNaN(value)) throw new FieldProblem(`is not ${isAngle ? 'an angle' : 'a number'}`);
    return value;
  } catch (error) {
    throw error instanceof FieldProblem
      ? new FieldProblem(`${name} "${printable(field, 40)}" ${error.message}`)
      : error;
  }
}

function pointOf(form: ListForm, [a = 0, b = 0, c = 0]: readonly number[], { writtenPositive }: RowOptions): Point {
  if (form === 'xyz') {
    if (isNearSurface({ x: a, y: b, z: c })) return { x: a, y: b, z: c };
    throw new FieldProblem("X, Y, Z is not near the Earth's surface: are these Earth-centred coordinates in metres?");
  }
  const heightM = form === 'h' ? a : c;
  if (!isSurfaceHeight(heightM)) throw new FieldProblem(`a height of ${heightM} m is not near the Earth's surface`);
  if (form === 'h') return { latDeg: Number.NaN, lonDeg: Number.NaN, heightM };
  if (form === 'enh') {
    const sign = writtenPositive && a > 0 && b > 0 ? -1 : 1;
    return { eastM: sign * a, northM: sign * b, heightM };
  }
  if (Math.abs(a) <= 90 && Math.abs(b) <= 360) return { latDeg: a, lonDeg: b > 180 ? b - 360 : b, heightM };
  const mayBeSwapped = Math.abs(b) <= 90 && Math.abs(a) <= 360;
  throw new FieldProblem(
    `${a}, ${b} is not a latitude and longitude${mayBeSwapped ? ': are they swapped?' : ' in degrees'}`,
  );
}
