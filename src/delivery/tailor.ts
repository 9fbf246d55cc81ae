import type { Geodetic } from '../geodesy/coordinates.ts';
import type { RtcmFrame } from '../rtcm/frame.ts';

/** The part of a delivery that depends on where one rover is. */
export interface Tailor {
  /** Whether what the rover holds is now out of date. Throws NoAnswerError where the frame has none. */
  moveTo(position: Geodetic, nowMs: number): boolean;
  /** The rover's own form of a station message. */
  station(frame: RtcmFrame): RtcmFrame;
  /** What the rover needs besides the base, and before it. */
  readonly transformation: readonly RtcmFrame[];
}
