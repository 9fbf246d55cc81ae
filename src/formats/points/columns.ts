// Which column holds what: from the header, or from the look of the rows.
import { UsageError } from '../../common/errors.ts';
import { suggestion } from '../../common/text.ts';
import type { PointForm } from '../../geodesy/space.ts';
import { looksNumeric } from './numbers.ts';

/** `h` is a list of heights alone. */
export type ListForm = PointForm | 'h';

const COLUMN_NAMES = ['id', 'x', 'y', 'z', 'lat', 'lon', 'e', 'n', 'h', 'weight', 'sigma'] as const;
export type ColumnName = (typeof COLUMN_NAMES)[number];

/** One entry per field; undefined for a column that is passed over. */
export type Columns = readonly (ColumnName | undefined)[];

/** Lower case, without accents, units or punctuation. Earlier words win when two columns could be the id. */
const HEADINGS: Record<ColumnName, string> = {
  id: 'id pointid ptid point pointname pointno pointnumber pt pid name station stationid stationname site marker punto estacion nombre bod cislobodu cb nazov σημειο ονομα κωδικος αα number numero cislo no nopunto nr num label code codigo kod',
  x: 'x χ xecef ecefx xcoord coordx',
  y: 'y υ ψ yecef ecefy ycoord coordy',
  z: 'z ζ zecef ecefz zcoord coordz',
  lat: 'lat latitude latitud phi fi φ b sirka πλατος',
  lon: 'lon long lng longitude longitud lambda λ l dlzka μηκος',
  e: 'e east easting eastings este ε',
  n: 'n north northing northings norte ν',
  h: 'h height hell ellh hae ellheight ellipsoidalheight ellipsoidheight elev elevation alt altitude altura altitud helip cota vyska bpv υψος υψομετρο η',
  weight: 'weight w peso vaha βαρος',
  sigma: 'sigma sd σ stddev',
};
const WORDS = COLUMN_NAMES.map((name) => ({ name, words: HEADINGS[name].split(' ') }));
const UNIT_WORDS = /^(m|metres?|meters?|deg|degrees?|dd|dms)$/;
const FOREIGN_UNIT = /[([_ ](ft|feet|foot|usft|ftus|km|cm|mm|gon|grads?|rad|radians?)[)\]]?$/i;
const FOREIGN_SENSE = /d\.?mm|[([_ ](w|west|oeste|s|south)[)\]]?$/i;
/** A heading with one of these is about a coordinate, and is not the coordinate. */
const BESIDE =
  /^(ant|antenn?[aey]|prec|precision|acc|accuracy|rms|sd|std|sigma|err|error|dop|quality|instrument|pole|rod|jalon|κεραιας)$/;
const INEXACT = 100;

export const COORDINATE_COLUMNS: Record<ListForm, readonly ColumnName[]> = {
  xyz: ['x', 'y', 'z'],
  llh: ['lat', 'lon', 'h'],
  enh: ['e', 'n', 'h'],
  h: ['h'],
};

/** The columns that a row names, if it is a header. */
export function columnsOfHeader(fields: readonly string[]): Columns | undefined {
  if (fields.some(looksNumeric)) return undefined;
  const matches = fields.map(matchHeading);
  const columns = matches.map((match, index) => {
    const isBest = matches.every((other, at) => {
      if (!match || other?.name !== match.name || at === index) return true;
      return other.rank > match.rank || (other.rank === match.rank && at > index);
    });
    return isBest ? match?.name : undefined;
  });
  // Beside a plain Z, a heading that only begins like a height is some other height.
  if (columns.includes('z') && !isExact(fields[columns.indexOf('h')] ?? 'h')) columns[columns.indexOf('h')] = undefined;
  const has = (...names: ColumnName[]): boolean => names.every((name) => columns.includes(name));
  const isHeader = has('x', 'y') || has('lat', 'lon') || has('e', 'n') || (has('id', 'h') && fields.length === 2);
  return isHeader ? columns : undefined;
}

/** What is wrong with a header: coordinates in other units, or two columns for one coordinate. */
export function checkHeader(
  fields: readonly string[],
  columns: Columns,
  form: ListForm,
  row: readonly string[],
): string | undefined {
  for (const name of COORDINATE_COLUMNS[form].filter((wanted) => columns.includes(wanted))) {
    const heading = fields[columns.indexOf(name)] ?? '';
    const isPacked = /dms/i.test(heading) && /^-?\d+[.,]\d+$/.test(row[columns.indexOf(name)] ?? '');
    if (FOREIGN_UNIT.test(heading)) return `the column "${heading}" is not in metres or degrees`;
    if (isPacked || (form === 'llh' && FOREIGN_SENSE.test(heading)))
      return `the column "${heading}" is not in plain degrees north or east`;
    const own = matchHeading(heading);
    const twins = fields.filter(
      (field) => own && matchHeading(field)?.name === own.name && isExact(field) >= isExact(heading),
    );
    if (twins.length > 1) return `the columns ${twins.map((twin) => `"${twin}"`).join(' and ')} could both be ${name}`;
  }
  return undefined;
}

/** Whether a heading is a usual name as a whole, and not only by its first word. */
export function isExact(heading: string): boolean {
  return (matchHeading(heading)?.rank ?? INEXACT) < INEXACT;
}

/** Puts together again the headings, such as "Point ID", that blanks have split. */
export function joinHeadings(words: readonly string[]): string[] {
  const headings: string[] = [];
  for (const word of words) {
    const isSecondWord = headings.length > 0 && isExact(`${headings.at(-1)} ${word}`);
    headings.push(isSecondWord ? `${headings.pop()} ${word}` : word);
  }
  return headings;
}

/** From `--columns`: names in order, with "-" for a column to pass over. */
export function parseColumns(list: string): Columns {
  return list.split(',').map((word) => {
    if (['-', ''].includes(word.trim())) return undefined;
    const name = matchHeading(word)?.name;
    if (!name) throw new UsageError(`--columns has no "${word}": ${suggestion(word, COLUMN_NAMES)}`);
    return name;
  });
}

/** Gives x, y and z the meaning that they have in a list of this form. */
export function adaptColumns(columns: Columns, form: ListForm, yIsEast: boolean): Columns {
  const [first, second] = COORDINATE_COLUMNS[form];
  const renamed: Partial<Record<ColumnName, ColumnName | undefined>> = {};
  if (form !== 'xyz' && !columns.includes('h')) renamed.z = 'h';
  if (second && form !== 'xyz' && !columns.includes(second)) {
    [renamed.x, renamed.y] = form === 'llh' || yIsEast ? [second, first] : [first, second];
  }
  return columns.map((name) => (name && renamed[name]) ?? name);
}

/** Whether rows without a header begin with an id; undefined if nothing tells. */
export function startsWithId(rows: readonly (readonly string[])[], form: ListForm): boolean | undefined {
  const most = (test: (row: readonly string[]) => boolean): boolean => rows.filter(test).length * 2 > rows.length;
  const count = (row: readonly string[]): number => row.filter(looksNumeric).length;
  const isWhole = (field = ''): boolean => /^\d+$/.test(field);
  if (most((row) => !looksNumeric(row[0] ?? '') || count(row) > COORDINATE_COLUMNS[form].length)) return true;
  if (form === 'xyz' || most((row) => count(row) < 3)) return false;
  // Three numbers are an id and a position, or a position and a height.
  if (most((row) => !isWhole(row[0]))) return false;
  return most((row) => !isWhole(row[1]) || (row[0] ?? '').length < 5) ? true : undefined;
}

function matchHeading(field: string): { name: ColumnName; rank: number } | undefined {
  const words = field
    .normalize('NFD')
    .toLowerCase()
    .replace(/^n[°º]/, 'no')
    .replace(/\p{M}|\([^()]*\)|\[[^[\]]*\]/gu, '')
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean);
  if (words.length > 1 && words.some((word) => BESIDE.test(word))) return undefined;
  const whole = words.filter((word, index) => index === 0 || !UNIT_WORDS.test(word)).join('');
  // "X_ETRS89" and "Easting UTM30" go by their first word, at a lower rank than a plain heading.
  const attempts: [string, number][] = [
    [whole, 0],
    [words[0] ?? '', INEXACT],
  ];
  for (const [word, penalty] of attempts) {
    const known = WORDS.find((entry) => entry.words.includes(word));
    if (known) return { name: known.name, rank: penalty + known.words.indexOf(word) };
  }
  return undefined;
}
