import { kilometres } from '../../common/text.ts';
import { allRegions } from '../../frames/frame.ts';
import { contains, distanceOutsideM, exceptionAt } from '../../geodesy/area.ts';
import type { Geodetic } from '../../geodesy/coordinates.ts';
import type { FramePlan } from '../plan.ts';

export interface Outside {
  readonly isWithheld: boolean;
  /** The end of a sentence that begins "the base is" or "the rover is". */
  readonly why: string;
}

/** A network has stations across its borders, and its users work up to them. */
const MARGIN_M = 100_000;

/** Undefined inside the frame's area. */
export function outsideArea({ frame, appliesOutsideArea }: FramePlan, position: Geodetic): Outside | undefined {
  const outsideM = Math.min(...allRegions(frame).map(({ area }) => distanceOutsideM(area, position)));
  if (allRegions(frame).some(({ area }) => contains(area, position))) return undefined;
  // What a frame leaves out on purpose has no margin.
  const [exception] = allRegions(frame).flatMap(({ area }) => exceptionAt(area, position) ?? []);
  const outside = `outside the area of ${frame.name}${exception ? `, which leaves out ${exception.name ?? 'this part'}` : ''}`;
  if (appliesOutsideArea || (outsideM <= MARGIN_M && !exception))
    return { isWithheld: false, why: `${outside}; it is applied all the same` };
  return { isWithheld: true, why: `${outside}${exception ? '' : ` by ${kilometres(outsideM)}`} (see outsideArea)` };
}
