import type { Geodetic } from '../../geodesy/coordinates.ts';
import type { RtcmFrame } from '../../rtcm/frame.ts';
import type { Tailor } from '../tailor.ts';
import type { BroadcastSets, MessageSet } from './sets.ts';

/** Residuals change by about 1 mm with every 30 m of height, so rovers within a band can share them. */
const HEIGHT_BAND_M = 50;
/** More than half a band, so that a rover between two bands stays in one. */
const LEAVE_BAND_M = 35;

export class BroadcastTailor implements Tailor {
  #set: MessageSet | undefined;
  #bandM = Number.POSITIVE_INFINITY;

  constructor(private readonly sets: BroadcastSets) {}

  get transformation(): readonly RtcmFrame[] {
    return this.#set?.frames ?? [];
  }

  moveTo(position: Geodetic, nowMs: number): boolean {
    if (Math.abs(position.heightM - this.#bandM) > LEAVE_BAND_M) {
      this.#bandM = Math.round(position.heightM / HEIGHT_BAND_M) * HEIGHT_BAND_M;
    }
    const previous = this.#set;
    this.#set = this.sets.at({ ...position, heightM: this.#bandM }, nowMs);
    return this.#set.key !== previous?.key;
  }

  station(frame: RtcmFrame): RtcmFrame {
    return frame;
  }
}
