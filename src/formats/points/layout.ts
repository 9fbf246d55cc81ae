// Works out how a list is laid out, from its first lines.
import { printable } from '../../common/text.ts';
import { isNearSurface } from '../../geodesy/ellipsoid.ts';
import type { Line } from '../text-lines.ts';
import {
  adaptColumns,
  COORDINATE_COLUMNS,
  type Columns,
  checkHeader,
  columnsOfHeader,
  isExact,
  joinHeadings,
  type ListForm,
  startsWithId,
} from './columns.ts';
import { type Delimiter, detectDelimiter, joinAngles, splitFields } from './fields.ts';
import { type DecimalMark, decimalMarkOf, looksNumeric, parseNumber } from './numbers.ts';

export interface LayoutHints {
  /** Worked out from the list when not given. */
  readonly form?: ListForm | undefined;
  readonly columns?: Columns | undefined;
  /** The projection's coordinates are negative, and may be written as positive Y, X. */
  readonly writtenPositive?: boolean | undefined;
}

export interface Layout {
  readonly form: ListForm;
  readonly delimiter: Delimiter;
  readonly decimalMark: DecimalMark | undefined;
  readonly columns: Columns;
  /** How many fields a row may have. A row with more has slipped out of its columns. */
  readonly width: number;
  readonly header: readonly string[] | undefined;
  /** Degrees, minutes and seconds each have a column, of which only the first is named. */
  readonly anglesSpanColumns: boolean;
  /** How headings were read that are not the usual ones. */
  readonly guess: string | undefined;
  readonly firstLine: number;
  /** What stands above the points and is neither header nor comment. */
  readonly titles: readonly Line[];
}

type Row = readonly string[];

const MAX_HEADINGS = 500;

export function isComment(text: string): boolean {
  return /^\s*(#(?!\d)|\/\/|sep=.$)/.test(text);
}

/** Below a header. A row of any other units is left to fail as a point, rather than be passed over. */
function isUnitRow(text: string): boolean {
  const words = text.match(/[^\s,;|"()[\]-]+/g) ?? [];
  return words.length >= 2 && words.every((word) => /^(m|met(re|er)s?|deg(rees)?|°)$/i.test(word));
}

export function detectLayout(sample: readonly Line[], hints: LayoutHints): Layout {
  const lines = sample.filter(({ text }) => /[^\s,;|"]/.test(text));
  const delimiter = detectDelimiter(lines.filter(({ text }) => !isComment(text)).map(({ text }) => text));
  const fieldsOf = ({ text }: Line): string[] => splitFields(text, delimiter);
  // A header may be written as a comment, and may put its units apart.
  const headingsOf = ({ text }: Line): string[] => {
    const headings = splitFields(
      text.replace(/^\s*(#(?![,;\t])|\/\/)/, '').replace(/(?<! ) +(?=[([])/g, ''),
      delimiter,
    );
    return delimiter === ' ' ? joinHeadings(headings.slice(0, MAX_HEADINGS)) : headings.slice(0, MAX_HEADINGS);
  };
  const isData = (line: Line): boolean => !isComment(line.text) && looksLikePoint(fieldsOf(line), hints.form);

  const headerAt = lines.findIndex((line) => columnsOfHeader(headingsOf(line)));

  const isAboveData = headerAt >= 0 && lines.slice(0, headerAt).filter(isData).length <= 1;
  const headerLine = isAboveData ? lines[headerAt] : undefined;
  const unitRows = headerLine && isUnitRow(lines[headerAt + 1]?.text ?? '') ? 1 : 0;
  const start = headerLine
    ? headerAt + 1 + unitRows
    : firstPointAmong(
        lines.map((line) => (isComment(line.text) ? [] : fieldsOf(line))),
        delimiter,
        hints.form,
      );
  const rows = lines.slice(start).filter(isData).map(fieldsOf);
  const header = headerLine && headingsOf(headerLine);
  const named = hints.columns ?? (header && columnsOfHeader(header));
  const form = hints.form ?? detectForm(named, rows);

  const columns = named ? namedColumns(named, form, rows, hints) : positionalColumns(rows, form);
  const read = hints.columns ? undefined : header;
  const problem =
    read &&
    (checkHeader(read, columns, form, rows[0] ?? []) ??
      (delimiter === ' ' ? checkBlanks(read, columns, rows) : undefined));
  if (problem) throw new Error(`line ${headerLine?.number}: ${printable(problem)}; name the columns with --columns`);
  const marks = rows.flatMap((row) => row.filter((_, index) => columns[index] !== 'id').map(decimalMarkOf));
  const commas = marks.filter((mark) => mark === ',').length;
  const points = marks.filter((mark) => mark === '.').length;
  return {
    form,
    delimiter,
    decimalMark: commas + points === 0 ? undefined : commas > points ? ',' : '.',
    columns,
    width: hints.columns ? Number.POSITIVE_INFINITY : (header?.length ?? columns.length),
    header,
    anglesSpanColumns: anglesSpanColumns(columns, rows),
    guess: read && describeGuess(read, columns, form),
    firstLine: (lines[start - 1]?.number ?? 0) + 1,
    titles: lines.slice(0, start).filter((line) => line !== headerLine && !isComment(line.text)),
  };
}

/** In a list without a header. A faulty row with the shape of the others is a point, and a title with numbers is not. */
function firstPointAmong(rows: readonly Row[], delimiter: Delimiter, form: ListForm | undefined): number {
  const hasDecimals = (row: Row): boolean => row.some((field) => /\d[.,]\d{2}\d/.test(field));
  const usual = rows.find((row) => looksLikePoint(row, form) && hasDecimals(row));
  const isPoint = (row: Row): boolean => {
    if (!usual) return looksLikePoint(row, form);
    const isLikeUsual =
      row.length === usual.length && (delimiter === ' ' ? looksLikePoint(row, form) : /[\d#]/.test(row.join()));
    return (
      isLikeUsual ||
      (row.length >= 2 && hasDecimals(row.filter(looksNumeric))) ||
      (delimiter !== ' ' && looksLikePoint(row, form))
    );
  };
  return Math.max(0, rows.findIndex(isPoint));
}

/** A heading of two words that we do not know pushes every column behind it out of place. */
function checkBlanks(header: Row, columns: Columns, rows: readonly Row[]): string | undefined {
  const lastNamed = columns.findLastIndex((name) => name !== undefined);
  const isPushed = rows.every((row) => row.length < header.length) && columns.slice(0, lastNamed).includes(undefined);
  return isPushed ? 'the header has more words than the rows have fields' : undefined;
}

function anglesSpanColumns(columns: Columns, rows: readonly Row[]): boolean {
  return (['lat', 'lon'] as const).every((name) => {
    const at = columns.indexOf(name);
    const isSplit = (row: Row): boolean => /^-?\d+$/.test(row[at] ?? '') && parseNumber(row[at + 1] ?? '') < 60;
    return at >= 0 && columns[at + 1] === undefined && rows.filter(isSplit).length * 2 > rows.length;
  });
}

function describeGuess(header: Row, columns: Columns, form: ListForm): string | undefined {
  const guessed = COORDINATE_COLUMNS[form].flatMap((name) => {
    const heading = header[columns.indexOf(name)];
    return heading === undefined || isExact(heading) ? [] : [`"${printable(heading, 40)}" as ${name}`];
  });
  return guessed.length > 0 ? `reading ${guessed.join(', ')}` : undefined;
}

/** Generous, so that a faulty first point is reported as such and not taken for a title. */
function looksLikePoint(fields: Row, form: ListForm | undefined): boolean {
  const numbers = fields.filter(looksNumeric);
  const hasDecimals = numbers.some((field) => /\d[.,]\d{2}/.test(field));
  const isMostlyNumbers = numbers.length * 2 >= fields.length && numbers.length >= (form === 'h' ? 1 : 2);
  return fields.length >= 2 && (hasDecimals || isMostlyNumbers);
}

function detectForm(named: Columns | undefined, rows: readonly Row[]): ListForm {
  if (named?.includes('x') && named.includes('z') && rows.some(holdsEcef)) return 'xyz';
  if (named?.includes('lat') && named.includes('lon')) return 'llh';
  if (named?.includes('e') && named.includes('n')) return 'enh';
  if (named && !named.includes('x')) return 'h';
  if (rows.every((row) => row.length === 2)) return 'h';
  if (rows.filter(holdsEcef).length * 2 > rows.length) return 'xyz';
  const isLarge = (field: string): boolean => Math.abs(parseNumber(field)) > 10_000;
  return rows.some((row) => row.filter(isLarge).length >= 2) ? 'enh' : 'llh';
}

/** Three numbers in a row that lie on the Earth. A northing can be that long too, but not with an easting this large. */
function holdsEcef(row: Row): boolean {
  const numbers = row.map((field) => parseNumber(field));
  return numbers.some((x, index) => {
    const [y = Number.NaN, z = Number.NaN] = numbers.slice(index + 1, index + 3);
    return isNearSurface({ x, y, z }) && (Math.abs(z) > 10_000 || Math.min(Math.abs(x), Math.abs(y)) > 1_000_000);
  });
}

function namedColumns(named: Columns, form: ListForm, rows: readonly Row[], hints: LayoutHints): Columns {
  const isPositive = parseNumber(rows[0]?.[named.indexOf('y')] ?? '') > 0;
  const columns = [...adaptColumns(named, form, Boolean(hints.writtenPositive) && isPositive)];
  // A first column under a heading that we do not know is still the id.
  if (!hints.columns && !columns.includes('id') && columns[0] === undefined) columns[0] = 'id';
  const missing = COORDINATE_COLUMNS[form].filter((name) => !columns.includes(name) && (name !== 'h' || form === 'h'));
  if (missing.length === 0) return columns;
  throw new Error(
    `it has no column for ${missing.join(' and ')}, which ${form} needs; name the columns with --columns`,
  );
}

function positionalColumns(rows: readonly Row[], form: ListForm): Columns {
  if (rows.length === 0) return ['id', ...COORDINATE_COLUMNS[form]];
  const hasId = startsWithId(form === 'llh' ? rows.map(joinedEitherWay) : rows, form);
  if (hasId === undefined) throw new Error('its first column could be an id or a coordinate: say which with --columns');
  return hasId ? ['id', ...COORDINATE_COLUMNS[form]] : COORDINATE_COLUMNS[form];
}

/** Whole degrees, minutes and seconds can look like an id and the start of an angle; the reading with an id is tried first. */
function joinedEitherWay(row: Row): Row {
  const withId = joinAngles(row, true);
  return withId.length < row.length ? withId : joinAngles(row, false);
}
