import { NoAnswerError } from '../base/errors.ts';
import { printable } from '../base/text.ts';
import { type Bytes, peek } from '../formats/bytes.ts';
import { gzipped, unpacked } from '../formats/compression.ts';
import { editRinex, isRinex, type Marker, RINEX_SIGNATURE_BYTES } from '../formats/rinex.ts';
import type { Ecef } from '../geodesy/coordinates.ts';
import { isNearSurface } from '../geodesy/ellipsoid.ts';
import { FormatSniffer } from '../rtcm/foreign-format.ts';
import { messageTypeAt, type RtcmFrame } from '../rtcm/frame.ts';
import { Framer, type FramingCounts } from '../rtcm/framer.ts';
import { BaseMover } from './base-mover.ts';
import type { ShiftPlan } from './plan.ts';
import { isRewritten, type Notice, noCounts, type RewriteCounts, StreamRewriter } from './stream-rewriter.ts';

export interface RewriteSummary extends RewriteCounts, FramingCounts {
  format: 'RTCM 3' | 'RINEX';
}

export interface FileRewrite {
  /** In the form of the input: gzip stays gzip, and Hatanaka stays Hatanaka. */
  readonly output: Bytes;
  /** Complete once `output` has been read to its end. */
  readonly summary: Readonly<RewriteSummary>;
}

/** Shifts a recording or a RINEX file, in constant memory. Reading `output` throws if the input is neither. */
export function rewriteFile(plan: ShiftPlan, input: Bytes, notify: (notice: Notice) => void): FileRewrite {
  const summary: RewriteSummary = { format: 'RTCM 3', ...noCounts(), crcFailures: 0, noiseBytes: 0 };
  async function* output(): Bytes {
    const { bytes, wasGzipped } = await unpacked(input);
    const { start, whole } = await peek(bytes, RINEX_SIGNATURE_BYTES, (seen) => seen.includes(0xd3));
    const rewritten = (isRinex(start) ? rewriteRinex : rewriteRtcm)(plan, whole, summary, notify);
    if (!wasGzipped) return yield* rewritten;
    // Looked at first, so that a refusal leaves not even a gzip header behind.
    yield* gzipped((await peek(rewritten, 1)).whole);
  }
  return { output: output(), summary };
}

async function* rewriteRtcm(
  plan: ShiftPlan,
  input: Bytes,
  summary: RewriteSummary,
  notify: (notice: Notice) => void,
): Bytes {
  const framer = new Framer(summary);
  const sniffer = new FormatSniffer();
  const rewriter = new StreamRewriter(plan, {}, notify, summary);
  let sawFrame = false;
  for await (const chunk of input) {
    const pieces = piecesOf(framer, chunk);
    const output = rewritePieces(pieces, rewriter);
    if (output.length > 0) yield output;
    sawFrame ||= pieces.length > 0;
    if (sawFrame) continue;
    sniffer.add(chunk);
    if (sniffer.identifyAsItGrows()?.isCorrections) break;
  }
  const last = framer.end();
  if (!sawFrame && last.length === 0) throw new Error(`it is ${sniffer.describe()}`);
  if (last.length > 0) yield Buffer.concat(rewriter.rewrite(last, Date.now()));
}

/** Frames that follow one another without a gap, and either all pass unread or all go to the rewriter. */
interface Piece {
  readonly bytes: Buffer;
  readonly start: number;
  end: number;
  unread: number;
  readonly toRewrite: RtcmFrame[];
}

function piecesOf(framer: Framer, chunk: Buffer): Piece[] {
  const pieces: Piece[] = [];
  let piece: Piece | undefined;
  framer.scan(chunk, (bytes, start, end) => {
    const isUnread = !isRewritten(messageTypeAt(bytes, start, end));
    if (piece?.end !== start || isUnread !== piece.unread > 0) {
      piece = { bytes, start, end, unread: 0, toRewrite: [] };
      pieces.push(piece);
    }
    piece.end = end;
    if (isUnread) piece.unread++;
    else piece.toRewrite.push(bytes.subarray(start, end));
  });
  return pieces;
}

function rewritePieces(pieces: readonly Piece[], rewriter: StreamRewriter): Buffer {
  const nowMs = Date.now();
  const parts = pieces.flatMap(({ bytes, start, end, unread, toRewrite }) => {
    if (unread === 0) return rewriter.rewrite(toRewrite, nowMs);
    return rewriter.passes(unread) ? [bytes.subarray(start, end)] : [];
  });
  return Buffer.concat(parts);
}

function rewriteRinex(plan: ShiftPlan, input: Bytes, summary: RewriteSummary, notify: (notice: Notice) => void): Bytes {
  const { name, sourceName, targetName, epoch } = plan.frame;
  summary.format = 'RINEX';
  const move = (position: Ecef, marker: Marker): Ecef => {
    if (!isNearSurface(position)) throw new Error("its APPROX POSITION XYZ is not near the Earth's surface");
    const mover = new BaseMover(plan, { name: printable(marker.name) });
    const placed = mover.place({ type: 1005, position, isComputed: marker.isComputed, antennaHeightM: 0 });
    if ('withheld' in placed) throw new NoAnswerError(placed.withheld);
    notify({ kind: 'placed', placement: placed });
    if (!placed.isInsideArea) notify({ kind: 'warning', text: `the marker is outside the area of ${name}` });
    summary[placed.after === position ? 'passed' : 'moved']++;
    return placed.after;
  };
  return editRinex(input, {
    description: `${name}, ${sourceName} to ${targetName}${epoch ? ` at ${epoch}` : ''}`,
    move,
  });
}
