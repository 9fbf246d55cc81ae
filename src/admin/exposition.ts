// The Prometheus text format. It is written directly: a library's objects for each sample cost too much with 500 bases.

export const EXPOSITION_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** The labels are as `label` gives them, with commas between. */
export type Sample = readonly [labels: string, value: number];

export function label(name: string, value: string): string {
  return `${name}="${value.replace(/["\\\n]/g, (character) => (character === '\n' ? '\\n' : `\\${character}`))}"`;
}

/** A name that ends in `_total` is a counter. */
export function metricText(name: string, help: string, samples: readonly Sample[]): string {
  const lines = samples.map(([labels, value]) => (labels ? `${name}{${labels}} ${value}\n` : `${name} ${value}\n`));
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}
