// The Prometheus text format. It is written directly: a library's objects for each sample cost too much with 500 bases.

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Something that has a sample in one or more metrics. The labels are as `label` gives them, with commas between. */
export interface Labelled<Item> {
  readonly labels: string;
  readonly item: Item;
}

export function label(name: string, value: string): string {
  return `${name}="${value.replace(/["\\\n]/g, (character) => (character === '\n' ? '\\n' : `\\${character}`))}"`;
}

/** Each piece becomes bytes at once, so that its many small strings are collected young. */
export class Exposition {
  readonly #pieces: Buffer[] = [];
  #name = '';

  get bytes(): Buffer {
    return Buffer.concat(this.#pieces);
  }

  /** Begins a metric. A name that ends in `_total` is a counter. */
  metric(name: string, help: string): this {
    this.#name = name;
    return this.#add(`# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`);
  }

  value(value: number): this {
    return this.#add(`${this.#name} ${value}\n`);
  }

  /** An item for which `read` gives null has no sample. */
  samples<Item>(items: readonly Labelled<Item>[], read: (item: Item) => number | null, moreLabels = ''): this {
    const [opening, closing] = [`${this.#name}{`, `${moreLabels}} `];
    let text = '';
    for (const { labels, item } of items) {
      const value = read(item);
      if (value !== null) text += `${opening}${labels}${closing}${value}\n`;
    }
    return this.#add(text);
  }

  #add(text: string): this {
    this.#pieces.push(Buffer.from(text));
    return this;
  }
}
