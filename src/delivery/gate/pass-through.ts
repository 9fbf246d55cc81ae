import type { Clock } from '../../common/clock.ts';
import type { JudgedBatch } from '../stream/judged-stream.ts';
import { Packet } from '../stream/packet.ts';
import { Gate, type Held, ledByBases, type Outlet, REPEATS_AFTER_JOINING, UNADJUSTED } from './gate.ts';

/** For `frame: none`, which has no gate. All that it adds is the latest base and antenna, for a rover that has missed them. */
export class PassThrough implements Outlet {
  #held: Held | undefined;
  #repeatsLeft = 0;
  #gate: Gate | undefined;

  /**
   * With `gatesLaterBases`, observations that follow a reconnect wait for their base. The receiver cannot see the
   * reconnect, and would pair them with the base from before.
   */
  constructor(
    private readonly clock: Clock,
    private readonly gatesLaterBases: boolean = false,
  ) {}

  get held(): Held | undefined {
    return this.#gate ? this.#gate.held : this.#held;
  }

  forget(): void {
    this.#held = undefined;
    this.#gate?.forget();
  }

  compose(batch: JudgedBatch, nowMs: number): Packet {
    const { bases, equipment, packet, hasStations, hasObservations } = batch;
    const hasLostBase = bases.list.length === 0 && (this.#held?.bases.list.length ?? 0) > 0;
    if (this.gatesLaterBases && hasLostBase) this.#gate ??= new Gate({ kind: 'none' }, this.clock, 0);
    if (this.#gate) return this.#gate.compose(batch, nowMs);
    // A rover that is there when the base itself comes has missed nothing.
    const isNew = this.#held?.bases.edition !== bases.edition;
    const hasMissed = isNew && bases.list.length > 0 && !(this.#held && hasStations);
    const isRepeat = hasObservations && !hasMissed && this.#repeatsLeft > 0;
    if (hasMissed) this.#repeatsLeft = REPEATS_AFTER_JOINING;
    if (isRepeat) this.#repeatsLeft--;
    if (isNew) this.#held = { bases, adjustment: UNADJUSTED };
    return hasMissed || isRepeat ? new Packet(ledByBases(packet.messages, bases, equipment)) : packet;
  }
}
