// From a line of text to its fields.
import { parse } from 'csv-parse/sync';
import { LONGEST_FIELD, looksNumeric } from './numbers.ts';

/** A space stands for any run of blanks. */
export type Delimiter = '\t' | ';' | '|' | ',' | ' ';

/** On a tie the earlier wins: commas and spaces also occur inside fields. */
const DELIMITERS: readonly Delimiter[] = ['\t', ';', '|', ',', ' '];

/** The delimiter under which most lines come apart into nothing but clean coordinates and text. */
export function detectDelimiter(lines: readonly string[]): Delimiter {
  const score = (delimiter: Delimiter): number =>
    lines.filter((line) => {
      const fields = splitFields(line, delimiter);
      // Cutting "1,5 2,5" at its commas leaves "5 2", which would pass for degrees and minutes.
      const isMiscut = delimiter === ',' && /(^|\s)-?\d+,\d+\s+-?\d+,\d+(\s|$)|\d,\d+["″]/.test(line);
      return !isMiscut && fields.length >= 2 && fields.some(looksNumeric);
    }).length;
  const scores = DELIMITERS.map(score);
  const best = Math.max(...scores);
  return (
    DELIMITERS.find(
      (delimiter, index) => (scores[index] as number) * 2 + Number(delimiter === '\t' && best > 0) > best,
    ) ?? ','
  );
}

/** Trimmed, and without the empty fields that spreadsheets leave at the end. */
export function splitFields(line: string, delimiter: Delimiter): string[] {
  const fields = (delimiter === ' ' ? splitAtBlanks(line) : splitAt(line, delimiter)).map((field) => field.trim());
  while (fields.at(-1) === '') fields.pop();
  return fields;
}

/** A quoted field goes on in the next line. */
export function endsInsideQuotes(line: string, delimiter: Delimiter): boolean {
  if (delimiter === ' ' || !line.includes('"')) return false;
  return parseQuoted(line, delimiter) === undefined;
}

function splitAt(line: string, delimiter: Delimiter): string[] {
  return (line.includes('"') && parseQuoted(line, delimiter)) || line.split(delimiter);
}

function parseQuoted(line: string, delimiter: Delimiter): string[] | undefined {
  try {
    // Relaxed, because the mark for seconds of arc is a quote too.
    return parse(line, { delimiter, relax_quotes: true, ltrim: delimiter !== '\t', record_delimiter: '\0' })[0];
  } catch {
    return undefined;
  }
}

function splitAtBlanks(line: string): string[] {
  const closedUp = line
    .replace(/(\d[°º˚])\s+(?=\d+(?:[.,]\d+)?['′’´])/g, '$1')
    .replace(/(\d['′’´])\s+(?=\d+(?:[.,]\d+)?(?:["″”]|['′’´]{2}))/g, '$1');
  const words = closedUp.match(/"[^"]*"(?=\s|$)|\S+/g) ?? [];
  return words.map((word) => (/^".*"$/.test(word) ? word.slice(1, -1) : word));
}

const SPACED_ANGLE = String.raw`(?:-?\d{1,3} [0-5]?\d [0-5]?\d(?:[.,]\d+)?|\S*\d\S*)`;
const MOST_PARTS = 8;
const WHOLE_ANGLE = String.raw`-?\d{1,3} [0-5]?\d [0-5]?\d(?:[.,]\d+)?`;
/** Latitude then longitude: with hemispheres behind, with hemispheres in front, or as six bare numbers. */
const ANGLE_PAIRS = [
  `(${SPACED_ANGLE} [NSEWO]) (${SPACED_ANGLE} [NSEWO])`,
  `([NSEW] ${SPACED_ANGLE}) ([NSEW] ${SPACED_ANGLE})`,
  `(${WHOLE_ANGLE}) (${WHOLE_ANGLE})`,
].map((pair) => new RegExp(`^${pair}(?= |$)`));

/** Puts together angles whose degrees, minutes, seconds and hemisphere stand in fields of their own. */
export function joinAngles(fields: readonly string[], hasId: boolean): string[] {
  const first = hasId ? 1 : 0;
  const rest = fields.slice(first);
  if (rest.length < 4) return [...fields];
  const text = rest
    .slice(0, MOST_PARTS)
    .map((field) => (field.length > LONGEST_FIELD ? '_' : field.replaceAll(' ', '_')))
    .join(' ');
  for (const pattern of ANGLE_PAIRS) {
    const match = pattern.exec(text);
    if (!match) continue;
    const [whole, lat = '', lon = ''] = match;
    return [...fields.slice(0, first), lat, lon, ...rest.slice(whole.split(' ').length)];
  }
  return [...fields];
}
