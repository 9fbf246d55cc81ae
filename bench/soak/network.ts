// The simulated network of the fault run: its caster, its faults, and the right base for each mountpoint.
import { add, ecef, type Triple, triple } from '../../src/geodesy/coordinates.ts';
import { GRS80, toEcef } from '../../src/geodesy/ellipsoid.ts';
import { type CasterClient, SimulatedCaster, type SimulatedStation } from '../../src/simulator/caster.ts';
import type { Random } from './random.ts';

export const SPAIN = { latDeg: 41.9, lonDeg: -4.3, heightM: 850 };
export const GREECE = { latDeg: 40.9, lonDeg: 24.8, heightM: 50 };
export const TICK_MS = 50;
/** On the steady stream, so that a rover that does not read fills its socket within seconds. */
const EPOCHS_PER_TICK = 5;
export const EPOCH_STEP_MS = 10;

/** PALE is never harmed, so its rovers must get every frame. */
const STATIONS: readonly SimulatedStation[] = [
  { name: 'PALE', position: SPAIN },
  { name: 'RIOS', position: SPAIN },
  { name: 'GREECE', position: GREECE },
  { name: 'VRS', position: SPAIN, isVirtual: true, reachM: 100_000 },
  { name: 'ONCE', position: SPAIN, allowsOneConnection: true },
];

/** Reloads switch the mountpoint OWN between these two translations. */
export const OWN_TRANSLATIONS: readonly Triple[] = [
  [0.1, 0, 0],
  [0, 0.2, 0],
];

const movedBy = (translation: Triple): Triple => triple(add(toEcef(SPAIN, GRS80), ecef(translation)));

/** By station id, untransformed. */
export const CASTER_BASES: readonly (readonly [number, Triple])[] = STATIONS.map(({ position }, index) => [
  index + 1,
  triple(toEcef(position, GRS80)),
]);

/** From ITACyL's published translations. One connection must see one of them only. */
export const RIGHT_BASES: Readonly<Record<string, readonly Triple[]>> = {
  PALE: [movedBy([-0.001, -0.014, -0.013])],
  RIOS: [movedBy([-0.003, -0.035, -0.013])],
  NEAR: [movedBy([-0.003, -0.035, -0.013])],
  ROOF: [movedBy([-0.006, -0.017, -0.012])],
  VRS: [movedBy([-0.006, -0.017, -0.012])],
  ONCE: [movedBy([-0.006, -0.017, -0.012])],
  OWN: OWN_TRANSLATIONS.map(movedBy),
  GREECE: [triple(toEcef(GREECE, GRS80))],
};

/** The mountpoints that any number of rovers may use on one login. */
export const SHARED_LOGIN = Object.keys(RIGHT_BASES).filter((name) => name !== 'ONCE');

export class Network {
  readonly caster = new SimulatedCaster({
    stations: STATIONS,
    epochBytes: 5000,
    refuses: ({ name }) => name !== 'PALE' && name !== 'ONCE' && Date.now() < this.#refusesUntilMs,
  });
  readonly #stalledUntilMs = new WeakMap<CasterClient, number>();
  #refusesUntilMs = 0;
  #flipsUntilMs = 0;
  #timeMs = Date.UTC(2026, 0, 5);

  constructor(private readonly random: Random) {}

  tick(): void {
    for (let epoch = 0; epoch < EPOCHS_PER_TICK; epoch++) {
      this.#timeMs += EPOCH_STEP_MS;
      for (const client of this.caster.clients) {
        const isSteady = client.station.name === 'PALE';
        if (!isSteady && (epoch > 0 || Date.now() < (this.#stalledUntilMs.get(client) ?? 0))) continue;
        const frames = client.nextEpoch(this.#timeMs);
        const [first] = frames;
        // The first frame, which is the station message when there is one.
        if (first && !isSteady && Date.now() < this.#flipsUntilMs) this.#flipBit(first);
        client.send(Buffer.concat(frames));
      }
    }
  }

  resetMidFrame(): void {
    const client = this.#victim();
    const bytes = Buffer.concat(client?.nextEpoch(this.#timeMs) ?? []);
    client?.send(bytes.subarray(0, 1 + this.random.below(60)));
    client?.socket.resetAndDestroy();
  }

  stall(): void {
    const client = this.#victim();
    if (client) this.#stalledUntilMs.set(client, Date.now() + this.random.below(4000));
  }

  flipBits(): void {
    this.#flipsUntilMs = Date.now() + 1000;
  }

  refuseLogins(): void {
    this.#refusesUntilMs = Date.now() + 1500;
    this.resetMidFrame();
  }

  #flipBit(frame: Buffer): void {
    const at = this.random.below(frame.length);
    frame[at] = (frame[at] as number) ^ (1 << this.random.below(8));
  }

  #victim(): CasterClient | undefined {
    const victims = [...this.caster.clients].filter(({ station }) => station.name !== 'PALE');
    return victims.length > 0 ? this.random.pick(victims) : undefined;
  }
}
