// Edits the station position in a RINEX 2, 3 or 4 observation file. Hatanaka compression leaves header records as
// plain text, so those files are edited the same way. Text is Latin-1 throughout, which keeps every byte.
import { ascii } from '../common/text.ts';
import type { Ecef } from '../geodesy/coordinates.ts';
import type { Bytes } from './bytes.ts';

export interface Marker {
  readonly name: string;
  /** MARKER TYPE is NON_PHYSICAL: a virtual station. */
  readonly isComputed: boolean;
  /** The day of TIME OF FIRST OBS. */
  readonly observedMs?: number | undefined;
}

export interface RinexEdit {
  /** Names the frames, in the comment that marks the file as moved. */
  describe(marker: Marker): string;
  move(position: Ecef, marker: Marker): Ecef;
}

const LABEL_COLUMN = 60;
const FIELD_WIDTH = 14;
const POSITION = 'APPROX POSITION XYZ';
const END_OF_HEADER = 'END OF HEADER';
const STAMP = 'ntrip-reframe:';
/** Real headers stay under 100 KB, and lines under a few thousand bytes. */
const MAX_HELD_BYTES = 1024 * 1024;
/** An observation holds no letters, so one of these marks a header record within an event. */
const EVENT_RECORD = /MARKER (NAME|TYPE)|APPROX POSITION XYZ/;
const BYTE_ORDER_MARK = /^\xef\xbb\xbf/;

/** How many bytes `isRinex` needs. */
export const RINEX_SIGNATURE_BYTES = 200;

export function isRinex(start: Buffer): boolean {
  return /RINEX VERSION \/ TYPE|CRINEX VERS/.test(start.toString('latin1', 0, RINEX_SIGNATURE_BYTES));
}

/** Yields nothing until the whole header has been accepted. */
export async function* editRinex(input: Bytes, edit: RinexEdit): Bytes {
  let marker: Marker | undefined;
  let held = '';
  const editLines = (text: string): Buffer => {
    let edited = text;
    if (EVENT_RECORD.test(text)) {
      const lines = linesOf(text).map((line) => {
        marker = withRecord(marker as Marker, line);
        return labelOf(line) === POSITION ? movePosition(line, marker, edit) : line;
      });
      edited = lines.join('');
    }
    return Buffer.from(edited, 'latin1');
  };

  for await (const chunk of input) {
    held += chunk.toString('latin1');
    if (!marker) {
      const end = headerEnd(held);
      if (end > 0) {
        const header = linesOf(held.slice(0, end));
        marker = header.reduce(withRecord, { name: '', isComputed: false });
        yield Buffer.from(editHeader(header, marker, edit), 'latin1');
        held = held.slice(end);
      }
    }
    if (marker) {
      const wholeLines = Math.max(held.lastIndexOf('\n'), held.lastIndexOf('\r')) + 1;
      yield editLines(held.slice(0, wholeLines));
      held = held.slice(wholeLines);
    }
    if (held.length > MAX_HELD_BYTES) throw new Error(`its header or a line is longer than ${MAX_HELD_BYTES} bytes`);
  }
  if (!marker) throw new Error(`it ends before ${END_OF_HEADER}`);
  yield editLines(held);
}

/** The offset just past the END OF HEADER label, or 0. */
function headerEnd(text: string): number {
  const match = new RegExp(`^.{${LABEL_COLUMN}}${END_OF_HEADER}`, 'm').exec(text);
  return match ? match.index + match[0].length : 0;
}

function editHeader(lines: readonly string[], marker: Marker, edit: RinexEdit): string {
  const version = lines
    .map((line) => line.replace(BYTE_ORDER_MARK, ''))
    .find((line) => labelOf(line) === 'RINEX VERSION / TYPE');
  if (!/^\s*[234]\b/.test(version ?? '')) throw new Error('it is not RINEX 2, 3 or 4');
  if (version?.[20] !== 'O') throw new Error('it is RINEX, but not an observation file: it has no station position');
  const stamp = lines.find((line) => labelOf(line) === 'COMMENT' && line.startsWith(STAMP));
  if (stamp) throw new Error(`it has been moved already (${ascii(stamp.slice(0, LABEL_COLUMN).trim())})`);
  const first = lines.findIndex((line) => labelOf(line) === POSITION);
  if (first < 0) throw new Error(`its header has no ${POSITION} to move`);

  const edited = lines.map((line) => (labelOf(line) === POSITION ? movePosition(line, marker, edit) : line));
  const ending = /[\r\n]*$/.exec(lines[first] as string)?.[0];
  const comments = ascii(`${STAMP} ${edit.describe(marker)}`).match(new RegExp(`.{1,${LABEL_COLUMN}}`, 'g')) ?? [];
  edited.splice(first + 1, 0, ...comments.map((comment) => `${comment.padEnd(LABEL_COLUMN)}COMMENT${ending}`));
  return edited.join('');
}

function movePosition(line: string, marker: Marker, edit: RinexEdit): string {
  const numbers = line.slice(0, LABEL_COLUMN).trim().split(/\s+/).map(Number);
  const [x = Number.NaN, y = Number.NaN, z = Number.NaN] = numbers;
  if (numbers.length !== 3 || !Number.isFinite(x + y + z)) throw new Error(`its ${POSITION} is not three numbers`);
  const moved = edit.move({ x, y, z }, marker);
  const fields = [moved.x, moved.y, moved.z].map((value) => value.toFixed(4).padStart(FIELD_WIDTH));
  return fields.join('').padEnd(LABEL_COLUMN) + line.slice(LABEL_COLUMN);
}

function withRecord(marker: Marker, line: string): Marker {
  const value = line.slice(0, LABEL_COLUMN).trim();
  if (labelOf(line) === 'MARKER NAME') return { ...marker, name: value };
  const [year = 0, month = 0, day = 0] = labelOf(line) === 'TIME OF FIRST OBS' ? value.split(/\s+/).map(Number) : [];
  if (year >= 1980 && month > 0 && day > 0) return { ...marker, observedMs: Date.UTC(year, month - 1, day) };
  return labelOf(line) === 'MARKER TYPE' ? { ...marker, isComputed: value === 'NON_PHYSICAL' } : marker;
}

/** A position record out of its columns must not slip through unmoved. */
function labelOf(line: string): string {
  const label = line.slice(LABEL_COLUMN).trim();
  if (label !== POSITION && line.trimEnd().endsWith(POSITION)) throw new Error(`its ${POSITION} is out of its columns`);
  return label;
}

/** With their endings. */
function linesOf(text: string): string[] {
  return text.match(/[^\r\n]+[\r\n]*|[\r\n]+/g) ?? [];
}
