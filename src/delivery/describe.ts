import { length, millimetres } from '../base/text.ts';
import type { Ecef } from '../geodesy/coordinates.ts';
import { enuBetween } from '../geodesy/horizon.ts';
import type { Placement } from './base-mover.ts';
import type { Notice } from './stream-rewriter.ts';

export function describeNotice(notice: Notice): string {
  switch (notice.kind) {
    case 'placed':
      return describePlacement(notice.placement);
    case 'jumped':
      return `the base jumped: by ${length(notice.upstreamM)} upstream and by ${length(notice.servedM)} as served`;
    case 'withheld':
      return `withholding the stream: ${notice.text}`;
    case 'warning':
      return notice.text;
  }
}

/** In millimetres, without the unit. */
export function describeShift(before: Ecef, after: Ecef): string {
  const { eastM, northM, upM } = enuBetween(before, after);
  return `east ${millimetres(eastM)}, north ${millimetres(northM)}, up ${millimetres(upM)}`;
}

function describePlacement({ before, after, translation, why }: Placement): string {
  if (after === before) return `no translation: ${why}`;
  const shift = `${describeShift(before, after)} mm`;
  return `applying the ${translation === 'frame' ? 'frame' : `${translation} translation`} (${shift}): ${why}`;
}
