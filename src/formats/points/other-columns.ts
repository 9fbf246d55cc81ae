import { COORDINATE_COLUMNS } from './columns.ts';
import type { Layout } from './layout.ts';

type Fields = ReadonlyMap<number, string>;

/** The columns of a list that are neither its id nor its coordinates, so that every row gives the same ones. */
export class OtherColumns {
  readonly headings: readonly string[];
  /** Undefined where the rest of each row is one description. */
  readonly #places: readonly number[] | undefined;

  constructor({ header, columns, form, delimiter }: Layout, sample: readonly Fields[]) {
    const seen = new Set(sample.flatMap((fields) => [...fields.keys()]));
    if (!header && (delimiter === ' ' || seen.size === 0)) {
      this.headings = ['description'];
      return;
    }
    const isOwn = (at: number): boolean => ['id', ...COORDINATE_COLUMNS[form]].includes(columns[at] ?? '');
    // A heading that no row of the sample reaches is an empty column, unless it is a part of an angle.
    const reach = Math.max(
      columns.findLastIndex((_, at) => isOwn(at)),
      ...seen,
    );
    const empty = [...(header?.keys() ?? [])].filter((at) => at > reach);
    this.#places = [...seen, ...empty].sort((a, b) => a - b);
    this.headings = this.#places.map((at) => header?.[at] || `column ${at + 1}`);
  }

  /** Whatever has no column of its own goes into the last, so that nothing is lost. */
  of(fields: Fields = new Map()): string[] {
    const places = this.#places ?? [];
    const texts = places.map((at) => fields.get(at) ?? '');
    const rest = [...fields].flatMap(([at, text]) => (places.includes(at) || text === '' ? [] : text));
    return rest.length > 0 || !this.#places
      ? [...texts.slice(0, -1), [texts.at(-1) || [], rest].flat().join(' ')]
      : texts;
  }
}
