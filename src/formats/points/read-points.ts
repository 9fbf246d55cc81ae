import { printable } from '../../common/text.ts';
import type { Bytes } from '../bytes.ts';
import { unpacked } from '../compression.ts';
import { type Line, readLines, type TextOptions } from '../text-lines.ts';
import type { ListForm } from './columns.ts';
import { endsInsideQuotes, splitFields } from './fields.ts';
import { detectLayout, isComment, type Layout } from './layout.ts';
import { FieldProblem, looksNumeric } from './numbers.ts';
import { type RowOptions, type RowValues, readRow } from './row.ts';

export interface ListedPoint extends RowValues {
  readonly line: number;
  /** The row's running number if the list has no ids. */
  readonly id: string;
  readonly hasId: boolean;
  readonly form: ListForm;
}

export interface BadRow {
  readonly line: number;
  readonly problem: string;
}

export type ListOptions = TextOptions & RowOptions;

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
    if (layout.guess) options.onNote?.(layout.guess);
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

    const fields = splitFields(text.replace(/[\ufeff\u200b\x1a]/g, ''), delimiter);
    if (isComment(text)) {
      if (fields.filter(looksNumeric).length >= 2) this.options.onNote?.(`line ${line} is commented out`);
      return undefined;
    }
    const isHeaderAgain = fields.length === header?.length && fields.every((field, index) => field === header[index]);
    if (line < firstLine || fields.length === 0 || isHeaderAgain) return undefined;
    this.#count++;
    if (problem) return { line, problem };
    try {
      const { id, point, hasHeight, weight } = readRow(fields, this.layout, this.options);
      return {
        line,
        id: id ?? String(this.#count),
        hasId: id !== undefined,
        form: this.layout.form,
        point,
        hasHeight,
        weight,
      };
    } catch (error) {
      if (error instanceof FieldProblem) return { line, problem: error.message };
      throw error;
    }
  }
}
