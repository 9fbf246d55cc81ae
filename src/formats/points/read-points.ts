import { printable } from '../../base/text.ts';
import type { Point } from '../../geodesy/coordinates.ts';
import { isNearSurface, isSurfaceHeight } from '../../geodesy/ellipsoid.ts';
import type { Bytes } from '../bytes.ts';
import { unpacked } from '../compression.ts';
import { type Line, readLines, type TextOptions } from '../text-lines.ts';
import { COORDINATE_COLUMNS, type ColumnName, type ListForm } from './columns.ts';
import { endsInsideQuotes, joinAngles, splitFields } from './fields.ts';
import { detectLayout, isComment, type Layout, type LayoutHints } from './layout.ts';
import { FieldProblem, looksNumeric, parseAngle, parseNumber } from './numbers.ts';

export interface ListedPoint {
  readonly line: number;
  /** The row's running number if the list has no ids. */
  readonly id: string;
  readonly hasId: boolean;
  readonly form: ListForm;
  /** In a list of heights alone, latitude and longitude are NaN. */
  readonly point: Point;
  /** Without a height, the point's is 0. */
  readonly hasHeight: boolean;
  /** From a weight or sigma column, if one is asked for. */
  readonly weight: number;
}

export interface BadRow {
  readonly line: number;
  readonly problem: string;
}

export interface ListOptions extends TextOptions, LayoutHints {
  readonly readsWeights?: boolean;
}

const SAMPLE_LINES = 200;
const MAX_LINES_IN_FIELD = 20;

/** Every row of a point list, good or bad, a read's worth at a time. */
export async function* readPoints(input: Bytes, options: ListOptions): AsyncGenerator<(ListedPoint | BadRow)[]> {
  let sample: Line[] = [];
  let reader: RowReader | undefined;
  const begin = (): RowReader => new RowReader(detectLayout(sample.slice(0, SAMPLE_LINES), options), options);
  for await (const lines of readLines((await unpacked(input)).bytes, options)) {
    sample = sample.concat(lines.filter(({ text }) => text.trim() !== ''));
    if (!reader && sample.length < SAMPLE_LINES) continue;
    reader ??= begin();
    yield reader.read(sample);
    sample = [];
  }
  reader ??= begin();
  yield reader.read(sample, true);
}

class RowReader {
  #held: readonly Line[] = [];
  #count = 0;

  constructor(
    private readonly layout: Layout,
    private readonly options: ListOptions,
  ) {
    for (const { number, text } of layout.titles)
      options.onNote?.(`line ${number} is not a point: ${printable(text, 60)}`);
  }

  read(more: readonly Line[], isLast = false): (ListedPoint | BadRow)[] {
    const lines = [...this.#held, ...more];
    const rows: (ListedPoint | BadRow)[] = [];
    let at = 0;
    while (at < lines.length) {
      const span = this.#linesInRow(lines, at);
      if (span === undefined && !isLast && lines.length - at < MAX_LINES_IN_FIELD) break;
      const row = this.#readRow(lines.slice(at, at + (span ?? 1)));
      if (row) rows.push(row);
      at += span ?? 1;
    }
    this.#held = lines.slice(at);
    return rows;
  }

  /** More than one where a quoted note has line breaks; undefined if the quote does not close. */
  #linesInRow(lines: readonly Line[], at: number): number | undefined {
    const { delimiter } = this.layout;
    let text = '';
    for (let span = 1; span <= MAX_LINES_IN_FIELD && at + span <= lines.length; span++) {
      const line = (lines[at + span - 1] as Line).text;
      // A stray quote must not swallow the points below it.
      if (span > 1 && line.split(delimiter).slice(0, 4).filter(looksNumeric).length >= 2 && !line.includes('"'))
        return 1;
      text += line;
      if (!endsInsideQuotes(text, delimiter)) return span;
    }
    return undefined;
  }

  #readRow(lines: readonly Line[]): ListedPoint | BadRow | undefined {
    const { firstLine, delimiter, header } = this.layout;
    const { number: line, problem } = lines[0] as Line;
    const text = lines.map((part) => part.text).join(' ');
    if (line < firstLine) return undefined;
    const fields = splitFields(text.replace(/[\ufeff\u200b\x1a]/g, ''), delimiter);
    if (isComment(text)) {
      if (fields.filter(looksNumeric).length >= 2) this.options.onNote?.(`line ${line} is commented out`);
      return undefined;
    }
    const isHeaderAgain = fields.length === header?.length && fields.every((field, index) => field === header[index]);
    if (fields.length === 0 || isHeaderAgain) return undefined;
    this.#count++;
    if (problem) return { line, problem };
    try {
      return this.#readPoint(this.#aligned(fields), line);
    } catch (error) {
      if (error instanceof FieldProblem) return { line, problem: error.message };
      throw error;
    }
  }

  /** Joins what blanks have split: ids of several words, and angles in several parts. */
  #aligned(split: string[]): string[] {
    const { columns, delimiter, form, width, header } = this.layout;
    const hasId = columns[0] === 'id';
    const joinsWords = delimiter === ' ' && hasId && COORDINATE_COLUMNS[form].some((name) => name === columns[1]);
    let fields = split;
    while (joinsWords && fields.length > 3 && isWord(fields[1] ?? '')) {
      fields = [`${fields[0]} ${fields[1]}`, ...fields.slice(2)];
    }
    if (form === 'llh' && fields.length > width) fields = joinAngles(fields, hasId);
    // Trailing text is a description. A trailing number means that the row is not laid out as assumed.
    const surplus = fields.slice(width);
    const isShifted = header && delimiter !== ' ' ? surplus.length > 0 : looksNumeric(surplus[0] ?? '');
    if (isShifted) {
      const cause = delimiter === ',' ? 'decimal commas need quotes or semicolons; else ' : '';
      throw new FieldProblem(
        `${fields.length} fields where ${width} are expected (${cause}name the columns with --columns)`,
      );
    }
    return fields;
  }

  #readPoint(fields: readonly string[], line: number): ListedPoint {
    const { columns, form, decimalMark } = this.layout;
    const field = (name: ColumnName): string => fields[columns.indexOf(name)] ?? '';
    const value = (name: ColumnName): number => readValue(name, field(name), decimalMark);
    // Without a header, text after two coordinates is a description rather than a faulty height.
    const isDescription = !this.layout.header && !/\d/.test(field('h'));
    const hasHeight = form === 'xyz' || form === 'h' || !(field('h') === '' || isDescription);
    const [a = 0, b = 0, c = 0] = COORDINATE_COLUMNS[form].map((name) =>
      name === 'h' && !hasHeight ? 0 : value(name),
    );

    let weight = 1;
    if (this.options.readsWeights && columns.includes('sigma')) weight = value('sigma') > 0 ? value('sigma') ** -2 : 0;
    if (this.options.readsWeights && columns.includes('weight')) weight = value('weight');
    if (!(weight > 0)) throw new FieldProblem('a weight or sigma must be more than 0');

    // The apostrophe is how we, and spreadsheets, keep an id from being read as a formula.
    const id = columns.includes('id')
      ? field('id')
          .replace(/^'(?=[=+\-@])/, '')
          .normalize()
      : String(this.#count);
    return { line, id, hasId: columns.includes('id'), form, point: this.#pointOf(a, b, c), hasHeight, weight };
  }

  #pointOf(a: number, b: number, c: number): Point {
    const { form } = this.layout;
    if (form === 'xyz') {
      if (isNearSurface({ x: a, y: b, z: c })) return { x: a, y: b, z: c };
      throw new FieldProblem("X, Y, Z is not near the Earth's surface: are these Earth-centred coordinates in metres?");
    }
    const heightM = form === 'h' ? a : c;
    if (!isSurfaceHeight(heightM)) throw new FieldProblem(`a height of ${heightM} m is not near the Earth's surface`);
    if (form === 'h') return { latDeg: Number.NaN, lonDeg: Number.NaN, heightM };
    if (form === 'enh') {
      const sign = this.options.writtenPositive && a > 0 && b > 0 ? -1 : 1;
      return { eastM: sign * a, northM: sign * b, heightM };
    }
    if (Math.abs(a) <= 90 && Math.abs(b) <= 360) return { latDeg: a, lonDeg: b > 180 ? b - 360 : b, heightM };
    const mayBeSwapped = Math.abs(b) <= 90 && Math.abs(a) <= 360;
    throw new FieldProblem(
      `${a}, ${b} is not a latitude and longitude${mayBeSwapped ? ': are they swapped?' : ' in degrees'}`,
    );
  }
}

/** Neither a number, however faulty, nor a hemisphere. */
function isWord(field: string): boolean {
  return !/^[NSEW]$|\d/.test(field);
}

function readValue(name: ColumnName, field: string, mark: Layout['decimalMark']): number {
  if (field === '') throw new FieldProblem(`${name} is missing`);
  try {
    const isAngle = name === 'lat' || name === 'lon';
    const value = isAngle ? parseAngle(field, name === 'lat' ? 'NS' : 'EW') : parseNumber(field, mark);
    if (Number.isNaN(value)) throw new FieldProblem(`is not ${isAngle ? 'an angle' : 'a number'}`);
    return value;
  } catch (error) {
    throw error instanceof FieldProblem
      ? new FieldProblem(`${name} "${printable(field, 40)}" ${error.message}`)
      : error;
  }
}
