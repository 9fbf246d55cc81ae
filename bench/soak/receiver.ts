// A receiver, as far as frames go: it remembers bases, and pairs each observation with the one that it holds.
// It shares no code with src. The fault run and the model test both judge the proxy by where this ends up.

/** X, Y and Z in metres. */
export type Position = readonly [number, number, number];

export interface Pairing {
  readonly stationId: number;
  readonly type: number;
  readonly timeMs: number;
  readonly endsEpoch: boolean;
  /** The base that it would compute its position from. Undefined if it has never had one for this station. */
  readonly base: Position | undefined;
  /** It has been sent a 1021 or 1022, and a 1023. */
  readonly hasTransformation: boolean;
}

export class Receiver {
  /** The name in the last 1033. */
  antenna: string | undefined;
  readonly #bases: Map<number, Position>;
  readonly #types = new Set<number>();

  /** `remembered` is what it was sent before, by station id: straight from the caster, on the day of the switch. */
  constructor(remembered: Iterable<readonly [number, Position]>) {
    this.#bases = new Map(remembered);
  }

  /** One whole RTCM 3 message. Only an observation gives a pairing. */
  receive(message: Buffer): Pairing | undefined {
    const field = (offset: number, width: number): number => {
      let value = 0;
      for (let bit = 24 + offset; bit < 24 + offset + width; bit++) {
        value = 2 * value + (((message[bit >> 3] ?? 0) >> (7 - (bit % 8))) & 1);
      }
      return value;
    };
    const metres = (offset: number): number => (field(offset + 1, 37) - field(offset, 1) * 2 ** 37) / 10_000;
    const [type, stationId] = [field(0, 12), field(12, 12)];
    this.#types.add(type);
    if (type === 1005 || type === 1006) this.#bases.set(stationId, [metres(34), metres(74), metres(114)]);
    if (type === 1033) this.antenna = message.toString('latin1', 7, 7 + field(24, 8));
    if (type < 1071 || type > 1137) return undefined;
    const hasTransformation = (this.#types.has(1021) || this.#types.has(1022)) && this.#types.has(1023);
    const base = this.#bases.get(stationId);
    return { stationId, type, timeMs: field(24, 30), endsEpoch: field(54, 1) === 0, base, hasTransformation };
  }
}

export function apartM(a: Position, b: Position): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}
