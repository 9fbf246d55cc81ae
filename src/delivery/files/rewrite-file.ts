import { type Bytes, peek } from '../../formats/bytes.ts';
import { gzipped, unpacked } from '../../formats/compression.ts';
import { isRinex, RINEX_SIGNATURE_BYTES } from '../../formats/rinex.ts';
import { stoppedAt } from '../../frames/frame.ts';
import type { FramingCounts } from '../../rtcm/framer.ts';
import type { ShiftPlan } from '../plan.ts';
import { type Notice, Reporter } from '../stream/notices.ts';
import { noCounts, type RewriteCounts } from '../stream/sorting.ts';
import { rewriteRecording } from './rewrite-recording.ts';
import { rewriteRinex } from './rewrite-rinex.ts';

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
export function rewriteFile(shift: ShiftPlan, input: Bytes, notify: (notice: Notice) => void): FileRewrite {
  // A file from outside the area only gets a warning, unless it is from a part that the frame leaves out.
  const plan = { ...shift, areaMarginM: Number.POSITIVE_INFINITY };
  const summary: RewriteSummary = { format: 'RTCM 3', ...noCounts(), crcFailures: 0, noiseBytes: 0 };
  async function* output(): Bytes {
    const { bytes, wasGzipped } = await unpacked(input);
    const { start, whole } = await peek(bytes, RINEX_SIGNATURE_BYTES, (seen) => seen.includes(0xd3));
    if (isRinex(start)) summary.format = 'RINEX';
    const rewritten =
      summary.format === 'RINEX'
        ? rewriteRinex(plan, whole, summary, notify)
        : rewriteRecording(
            { ...plan, frame: stoppedAt(plan.frame, Date.now()) },
            whole,
            summary,
            new Reporter(plan.frame, notify),
          );
    if (!wasGzipped) return yield* rewritten;
    // Looked at first, so that a refusal leaves not even a gzip header behind.
    yield* gzipped((await peek(rewritten, 1)).whole);
  }
  return { output: output(), summary };
}
