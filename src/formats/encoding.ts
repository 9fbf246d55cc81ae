import { UsageError } from '../common/errors.ts';
import { onDemand } from '../common/on-demand.ts';

export const iconv = onDemand<typeof import('iconv-lite')>('iconv-lite');

export type UnicodeEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** The encoding that the first bytes give away, by a byte-order mark or by the zeros of UTF-16. */
export function markedEncoding(start: Buffer): UnicodeEncoding | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  if (start[0] === 0xef && start[1] === 0xbb && start[2] === 0xbf) return 'utf-8';
  const sample = start.subarray(0, 1024);
  const zerosAt = (parity: number): number => sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= sample.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** A whole file in UTF-8 or UTF-16. Bytes that are neither come out as U+FFFD. */
export function decodeUnicode(bytes: Buffer): string {
  const encoding = markedEncoding(bytes);
  return encoding ? iconv().decode(bytes, encoding) : bytes.toString();
}

export function checkEncoding(name: string): string {
  if (CODE_PAGES.has(name) || iconv().encodingExists(name)) return name;
  throw new UsageError(`unknown encoding "${name}": try utf-8, utf-16le, windows-1250, windows-1252 or windows-1253`);
}

const COMMON = ' -~\\t°´‘’“”„–—€±§²³·\\u00a0';

/** What text in each code page looks like. Read in the wrong one, it mixes alphabets or strays outside them. */
const CODE_PAGES: ReadonlyMap<string, RegExp> = new Map([
  ['windows-1252', new RegExp(`[^${COMMON}áàâãäçéèêíïñóòôõöúüßºª¿¡]|[à-ÿ]{3}`, 'iu')],
  ['windows-1250', new RegExp(`[^${COMMON}áäčďéěíĺľňóôöőŕřšťúůüűýž]|[à-ž]{6}`, 'iu')],
  ['windows-1253', new RegExp(`[^${COMMON}΄ά-ώΐ]|[a-z][ά-ώ]|[ά-ώ][a-z]`, 'iu')],
]);

/** Reads lines that are not Unicode, in the one Windows code page that makes sense of all of them. */
export class CodePageReader {
  #candidates = [...CODE_PAGES.keys()];

  /** `usual` settles what the text itself leaves open. */
  constructor(private readonly usual: string | undefined) {}

  /** Rules out the code pages in which this line is nonsense, unless that would rule out all. */
  learn(line: Buffer): void {
    const left = this.#candidates.filter((name) => !CODE_PAGES.get(name)?.test(iconv().decode(line, name)));
    if (left.length > 0) this.#candidates = left;
  }

  /** The possible readings by code page: one, unless the line is ambiguous. */
  readings(line: Buffer): Map<string, string> {
    this.learn(line);
    const names = this.usual && this.#mayBe(this.usual) ? [this.usual] : this.#candidates;
    const byText = new Map(names.toReversed().map((name) => [iconv().decode(line, name), name]));
    return new Map([...byText].reverse().map(([text, name]) => [name, text]));
  }

  #mayBe(name: string): boolean {
    return this.#candidates.includes(name) || !CODE_PAGES.has(name);
  }
}
