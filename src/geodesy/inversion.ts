import { NoAnswerError } from '../common/errors.ts';
import { type Geodetic, wrapLongitude } from './coordinates.ts';

const MAX_ROUNDS = 20;
/** About a micrometre. */
const CLOSE_ENOUGH_DEG = 1e-11;
/** About a centimetre. A biquadratic grid has steps between its windows, and no point maps into one. */
const SEAM_DEG = 1e-7;

/**
 * The point that `map` takes to `target`. A datum transformation is nearly a pure shift, so correcting a guess by
 * its own miss gains several digits a round.
 */
export function invertNear(map: (point: Geodetic) => Geodetic, target: Geodetic, start: Geodetic = target): Geodetic {
  let guess = start;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const reached = map(guess);
    const missLatDeg = target.latDeg - reached.latDeg;
    const missLonDeg = wrapLongitude(target.lonDeg - reached.lonDeg);
    guess = {
      latDeg: guess.latDeg + missLatDeg,
      lonDeg: wrapLongitude(guess.lonDeg + missLonDeg),
      heightM: guess.heightM + target.heightM - reached.heightM,
    };
    const limitDeg = round < MAX_ROUNDS - 1 ? CLOSE_ENOUGH_DEG : SEAM_DEG;
    if (Math.abs(missLatDeg) < limitDeg && Math.abs(missLonDeg) < limitDeg) return guess;
  }
  throw new NoAnswerError('the inverse transformation does not converge here');
}
