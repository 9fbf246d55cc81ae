import { isUtf8 } from 'node:buffer';
import type { Encoding } from 'iconv-lite';
import { printable } from '../common/text.ts';
import { type Bytes, peek } from './bytes.ts';
import { CodePageReader, iconv, markedEncoding } from './encoding.ts';

export interface Line {
  readonly number: number;
  readonly text: string;
  /** Why the text cannot be trusted. */
  readonly problem?: string;
}

export interface TextOptions {
  /** Stated by the user. A byte-order mark overrules it. */
  readonly encoding?: string | undefined;
  /** The code page to assume where the text fits more than one. */
  readonly usualEncoding?: string | undefined;
  readonly onNote?: ((note: string) => void) | undefined;
}

const MAX_LINE_LENGTH = 65_536;
const SAMPLE_BYTES = 65_536;
/** Two CRs are what a CRLF file gets from being converted again. */
const LINE_END = /\r{0,2}\n|\r/;
const NOT_ASCII = /[\x80-\xff]/;

/** The lines of a text file, however it was saved, a read's worth at a time. */
export async function* readLines(input: Bytes, options: TextOptions): AsyncGenerator<Line[]> {
  const { start, whole } = await peek(input, SAMPLE_BYTES);
  const encoding = markedEncoding(start) ?? options.encoding;
  if (!encoding && start.includes(0)) throw new Error('it is not a text file');
  // With no encoding known, lines are cut as bytes and decoded one by one.
  const decoder = iconv().getDecoder((encoding ?? 'latin1') as Encoding);
  const decodeLine = encoding ? checkedLine(encoding) : guessedLine(start, options);
  let number = 0;
  let rest = '';
  for await (const chunk of whole) {
    const text = rest + decoder.write(chunk);
    // A CR at the end of a read may be the first half of a CRLF.
    const heldBack = text.endsWith('\r') ? '\r' : '';
    const lines = text.slice(0, text.length - heldBack.length).split(LINE_END);
    rest = lines.pop() + heldBack;
    yield lines.map((line) => decodeLine(line, ++number));
    if (rest.length > MAX_LINE_LENGTH) throw new Error(`line ${number + 1} is over ${MAX_LINE_LENGTH} characters long`);
  }
  rest += decoder.end() ?? '';
  if (rest !== '') yield [decodeLine(rest.replace(/\r$/, ''), ++number)];
}

type LineDecoder = (text: string, number: number) => Line;

function checkedLine(encoding: string): LineDecoder {
  return (text, number) =>
    text.includes('\ufffd') ? { number, text, problem: `the text is not ${encoding}` } : { number, text };
}

function guessedLine(sample: Buffer, { usualEncoding, onNote }: TextOptions): LineDecoder {
  const codePages = new CodePageReader(usualEncoding);
  for (const line of sample.toString('latin1').split(LINE_END).slice(0, -1)) {
    const bytes = Buffer.from(line, 'latin1');
    if (!isUtf8(bytes)) codePages.learn(bytes);
  }
  let noted = false;
  return (raw, number) => {
    if (!NOT_ASCII.test(raw)) return { number, text: raw };
    const bytes = Buffer.from(raw, 'latin1');
    if (isUtf8(bytes)) return { number, text: bytes.toString('utf8') };
    const asUtf8 = bytes.toString('utf8');
    // Code pages seldom make valid UTF-8 by chance, so this much of it means a damaged UTF-8 line.
    if ((asUtf8.match(/[^\0-\x7f\ufffd]/g)?.length ?? 0) > 2 * (asUtf8.match(/\ufffd/g)?.length ?? 0)) {
      return { number, text: asUtf8, problem: 'the text is UTF-8 with a byte that is not' };
    }
    const readings = [...codePages.readings(bytes)];
    const [name, text] = readings[0] as [string, string];
    if (readings.length > 1) {
      const word = (reading: string): string => printable(/\p{L}*[^\0-~]+\p{L}*/u.exec(reading)?.[0] ?? reading, 30);
      const choices = readings.map(([page, reading]) => `"${word(reading)}" in ${page}`).join(' or ');
      return { number, text, problem: `the text could be ${choices}: say which with --encoding` };
    }
    if (!noted) onNote?.(`line ${number} is not UTF-8 and is read as ${name}; --encoding names another code page`);
    noted = true;
    return { number, text };
  };
}
