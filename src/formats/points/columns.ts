// Which column holds what: from the header, or from the look of the rows.
import { UsageError } from '../../common/errors.ts';
import { suggestion } from '../../common/text.ts';
import type { PointForm } from '../../geodesy/space.ts';
import { COLUMN_NAMES, type ColumnName, type Heading, type HeightKind, INEXACT, readHeading } from './headings.ts';
import { looksNumeric, parseNumber } from './numbers.ts';

/** `h` is a list of heights alone. */
export type ListForm = PointForm | 'h';

/** One entry per field; undefined for a column that is passed over. */
export type Columns = readonly (ColumnName | undefined)[];

export interface ColumnChoice {
  readonly form: ListForm;
  /** The kind that is taken where a list has two. */
  readonly heights: HeightKind;
  /** As in S-JTSK, when its coordinates are written positive. */
  readonly yIsEast: boolean;
}

export const COORDINATE_COLUMNS: Record<ListForm, readonly ColumnName[]> = {
  xyz: ['x', 'y', 'z'],
  llh: ['lat', 'lon', 'h'],
  enh: ['e', 'n', 'h'],
  h: ['h'],
};

/** No height is this large, in metres or feet, so a Z that is must be Earth-centred. */
const HIGHEST = 33_000;

/** Undefined unless the row is a header. */
export function headingsOf(fields: readonly string[]): Heading[] | undefined {
  if (fields.some(looksNumeric)) return undefined;
  const headings = fields.map(readHeading);
  const has = (...names: ColumnName[]): boolean => names.every((name) => headings.some((each) => each.name === name));
  const isHeader = has('x', 'y') || has('lat', 'lon') || has('e', 'n') || (has('id', 'h') && fields.length === 2);
  // Where both are plain letters, geodesy writes h above the ellipsoid and H above the sea.
  const byCase: Record<string, HeightKind> =
    fields.includes('h') && fields.includes('H') ? { h: 'ellipsoidal', H: 'physical' } : {};
  return isHeader
    ? headings.map((each) => (each.name === 'h' ? { ...each, heightKind: byCase[each.text] ?? each.heightKind } : each))
    : undefined;
}

/** The best heading for each column of the form, and any others that are as good. */
export function chooseColumns(
  headings: readonly Heading[],
  row: readonly string[],
  choice: ColumnChoice,
): { columns: Columns; twins: Heading[] } {
  const named = renamed(headings, row, choice);
  const classOf = ({ name, heightKind, rank }: Heading): number =>
    (name !== 'h' || heightKind === choice.heights ? 0 : heightKind ? 2 : 1) * 2 + Number(rank >= INEXACT);
  const columns: (ColumnName | undefined)[] = named.map(() => undefined);
  let twins: Heading[] = [];
  for (const name of COLUMN_NAMES) {
    const rivals = named
      .filter((each) => each.name === name)
      .sort((a, b) => classOf(a) - classOf(b) || a.rank - b.rank);
    const [best] = rivals;
    if (!best) continue;
    columns[named.indexOf(best)] = name;
    const equals = rivals.filter(
      (each) => classOf(each) === classOf(best) && (each === best || each.rank !== Z_AS_HEIGHT),
    );
    if (equals.length > 1 && COORDINATE_COLUMNS[choice.form].includes(name)) twins = equals;
  }
  return { columns, twins };
}

/** Behind every usual heading for a height, and before those that only have its word in them. */
const Z_AS_HEIGHT = INEXACT - 1;

/** Gives x, y and z the meaning that they have in a list of this form. */
function renamed(headings: readonly Heading[], row: readonly string[], { form, yIsEast }: ColumnChoice): Heading[] {
  const [first, second] = COORDINATE_COLUMNS[form];
  const lacksOwn = second !== undefined && !headings.some(({ name }) => name === second);
  return headings.map((heading, at) => {
    if (form === 'xyz') return heading;
    const isCentred = !lacksOwn && Math.abs(parseNumber(row[at] ?? '')) > HIGHEST;
    if (heading.name === 'z' && !isCentred)
      return { ...heading, name: 'h', rank: heading.rank < INEXACT ? Z_AS_HEIGHT : heading.rank };
    if (!lacksOwn || (heading.name !== 'x' && heading.name !== 'y')) return heading;
    return { ...heading, name: (heading.name === 'x') === (form === 'llh' || yIsEast) ? second : first };
  });
}

/** Puts together again the headings, such as "Point ID" and "Grid Northing", that blanks have split. */
export function joinHeadings(words: readonly string[]): string[] {
  const headings: string[] = [];
  for (const word of words) {
    const before = headings.at(-1) ?? '';
    const isQualifier = /^(grid|local|global|ell(ip\w*)?\.?|ortho\w*\.?|ecef)$/i.test(before);
    const isSecondWord = before !== '' && (isQualifier || readHeading(`${before} ${word}`).rank < INEXACT);
    headings.push(isSecondWord ? `${headings.pop()} ${word}` : word);
  }
  return headings;
}

/** From `--columns`: names in order, each with any unit, and "-" for a column to pass over. */
export function parseColumns(list: string): Heading[] {
  return list.split(',').map((word) => {
    const heading = readHeading(word.trim());
    if (heading.name || ['-', ''].includes(heading.text)) return { ...heading, heightKind: undefined };
    throw new UsageError(`--columns has no "${word}": ${suggestion(word, COLUMN_NAMES)}`);
  });
}

/** Whether rows without a header begin with an id; undefined if nothing tells. */
export function startsWithId(rows: readonly (readonly string[])[], form: ListForm): boolean | undefined {
  const most = (test: (row: readonly string[]) => boolean): boolean => rows.filter(test).length * 2 > rows.length;
  const count = (row: readonly string[]): number => row.filter(looksNumeric).length;
  const isWhole = (field = ''): boolean => /^\d+$/.test(field);
  if (most((row) => !looksNumeric(row[0] ?? ''))) return true;
  if (most((row) => count(row) > COORDINATE_COLUMNS[form].length)) {
    // The number too many may be a code at the end, where the first is written like a coordinate.
    const likeCoordinate = form === 'llh' ? /^-?[0-8]?\d[.,]\d|[.,]\d{3}/ : /[.,]\d{3}|\d{5}[.,]\d/;
    return most(([first = '']) => likeCoordinate.test(first)) ? undefined : true;
  }
  if (form === 'xyz' || most((row) => count(row) < 3)) return false;
  // Three numbers are an id and a position, or a position and a height.
  if (most((row) => !isWhole(row[0]))) return false;
  return most((row) => !isWhole(row[1]) || (row[0] ?? '').length < 5) ? true : undefined;
}
