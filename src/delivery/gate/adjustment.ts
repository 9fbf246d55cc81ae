import type { Ecef, Geodetic } from '../../geodesy/coordinates.ts';
import type { RtcmMessage } from '../../rtcm/message.ts';
import type { MessageSet } from '../broadcast/sets.ts';
import type { BroadcastPlan, ResidualPlan } from '../plan.ts';
import { residualAt } from './residual.ts';

/** The part of a delivery that depends on where one rover is. */
export interface Adjustment {
  /** Under `residual`: what is added to every station. */
  readonly move?: Ecef;
  /** Under `broadcast`: what the rover needs before its base, and the set that this is. */
  readonly transformation: readonly RtcmMessage[];
  readonly set?: MessageSet;
}

/** Residuals change by about 1 mm with every 30 m of height, so rovers within a band can share them. */
const HEIGHT_BAND_M = 50;
/** More than half a band, so that a rover between two bands stays in one. */
const LEAVE_BAND_M = 35;

/** `previous` itself for as long as it is good enough. Throws NoAnswerError where the frame has none. */
export function adjustmentAt(
  plan: ResidualPlan | BroadcastPlan,
  position: Geodetic,
  previous: Adjustment | undefined,
  { dateMs, epoch }: { readonly dateMs: number; readonly epoch: number | undefined },
): Adjustment {
  if (plan.kind === 'residual') {
    // The move is held until it is wrong by the tolerance, then set afresh: going back takes a whole tolerance too.
    const move = residualAt(plan, position, epoch, previous?.move);
    return move === previous?.move ? previous : { move, transformation: [] };
  }
  const heldM = previous?.set?.cell.heightM;
  const isInBand = heldM !== undefined && Math.abs(position.heightM - heldM) <= LEAVE_BAND_M;
  const heightM = isInBand ? heldM : Math.round(position.heightM / HEIGHT_BAND_M) * HEIGHT_BAND_M;
  const set = plan.sets.at({ latDeg: position.latDeg, lonDeg: position.lonDeg, heightM }, dateMs, epoch, previous?.set);
  return set === previous?.set ? previous : { transformation: set.messages, set };
}
