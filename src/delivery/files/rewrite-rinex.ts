import { NoAnswerError } from '../../common/errors.ts';
import { printable } from '../../common/text.ts';
import type { Bytes } from '../../formats/bytes.ts';
import { editRinex, type Marker } from '../../formats/rinex.ts';
import { type ReferenceFrame, stoppedAt } from '../../frames/frame.ts';
import { add, type Ecef, subtract } from '../../geodesy/coordinates.ts';
import { isNearSurface } from '../../geodesy/ellipsoid.ts';
import type { ShiftPlan } from '../plan.ts';
import type { Notice } from '../stream/notices.ts';
import type { RewriteCounts } from '../stream/sorting.ts';
import { judgeAlone } from './judge-alone.ts';

export function rewriteRinex(
  plan: ShiftPlan,
  input: Bytes,
  counts: RewriteCounts,
  notify: (notice: Notice) => void,
): Bytes {
  // For a file, "now" is when it was observed.
  const frameFor = ({ observedMs = Date.now() }: Marker): ReferenceFrame => stoppedAt(plan.frame, observedMs);
  const move = (position: Ecef, marker: Marker): Ecef => {
    if (!isNearSurface(position)) throw new Error("its APPROX POSITION XYZ is not near the Earth's surface");
    const verdict = judgeAlone({ ...plan, frame: frameFor(marker) }, position, {
      name: printable(marker.name),
      isComputed: marker.isComputed,
    });
    if (verdict.kind !== 'serve') throw new NoAnswerError(verdict.why);
    const { before, after } = verdict.base;
    notify({ kind: 'placed', placement: verdict.base });
    for (const text of verdict.warnings) notify({ kind: 'warning', text });
    counts[after === before ? 'passed' : 'moved']++;
    return after === before ? position : add(position, subtract(after, before));
  };
  return editRinex(input, {
    describe(marker: Marker): string {
      const { name, sourceName, targetName, epoch } = frameFor(marker);
      return `${name}, ${sourceName} to ${targetName}${epoch ? ` at ${epoch}` : ''}`;
    },
    move,
  });
}
