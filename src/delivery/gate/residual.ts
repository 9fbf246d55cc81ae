import { NoAnswerError } from '../../common/errors.ts';
import { length } from '../../common/text.ts';
import { applyFrame } from '../../frames/apply.ts';
import { outputOf } from '../../frames/build-steps.ts';
import { runForward } from '../../frames/step.ts';
import { add, type Ecef, type Geodetic, norm, ORIGIN } from '../../geodesy/coordinates.ts';
import { fromEnu, horizontalLength, offsetBetween } from '../../geodesy/horizon.ts';
import { asEcef, asGeodetic } from '../../geodesy/space.ts';
import type { ResidualPlan } from '../plan.ts';

const CLOSE_ENOUGH_M = 0.000_05;
const MAX_ROUNDS = 8;

/**
 * The horizontal move d for which C(rover + d) = T(rover), where C is the controller's transformation and T the
 * frame's. A rover's position is the base's plus a measured vector, so moving the base by d moves the rover by d.
 */
export function residualAt({ frame, controller, maxShiftM }: ResidualPlan, rover: Geodetic): Ecef {
  const shown = outputOf(controller.steps);
  // East and north are what a surveyor reads, and the controller's projection need not be the frame's.
  const form = shown.projection && frame.main.target.projection ? 'enh' : 'llh';
  const wanted = asGeodetic(applyFrame(frame, rover, form).point, shown);
  const start = asEcef(rover, frame.main.source);
  let move = ORIGIN;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const reached = asGeodetic(runForward(controller.steps, add(start, move), {}), shown);
    const miss = offsetBetween(reached, { ...wanted, heightM: reached.heightM }, shown.ellipsoid);
    move = add(move, fromEnu({ ...miss, upM: 0 }, rover));
    if (!(norm(move) <= maxShiftM)) break;
    if (horizontalLength(miss) < CLOSE_ENOUGH_M) return move;
  }
  throw new NoAnswerError(
    `outside the reach of controller ${controller.name}: it is ${length(norm(move))} off here, beyond maxShift (${maxShiftM} m)`,
  );
}
