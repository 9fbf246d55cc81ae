import { LONG_AGO } from '../../common/clock.ts';
import { NEWS_MS } from '../../common/durations.ts';
import type { Held } from '../../delivery/gate/gate.ts';
import { HAND_OVER_M } from '../../delivery/register/register.ts';
import { add, distance, type Ecef, ORIGIN, subtract } from '../../geodesy/coordinates.ts';
import { asSent } from '../../rtcm/station.ts';
import type { Supply } from '../mountpoints/supply.ts';

export interface Recipient {
  readonly id: number;
  readonly user: string | undefined;
  readonly address: string;
  readonly supply: Supply;
}

interface AuditRecord {
  readonly source: string;
  readonly first: Ecef;
  readonly translation: string;
  readonly from: Date;
  /** The latest base, as served and as the upstream sent it. They differ from the first if the base wanders. */
  base: Ecef;
  before: Ecef;
  moves: number;
  /** When it last moved, if that is how the record began or has gone on. */
  movedMs: number;
}

/** More than the rounding of two station messages. */
const SAME_SHIFT_M = 0.0003;

/**
 * Logs which bases one rover was given, from when to when. The beginning has a record of its own, so that it is not
 * lost if the process is killed. A base that keeps moving under the same shift has one record, which ends with the
 * count of its moves. The records are written whatever the log's level, unless that is `silent`.
 */
export class AuditTrail {
  #open: readonly AuditRecord[] = [];

  constructor(private readonly recipient: Recipient) {}

  /** The base that the rover was last sent. */
  get latest(): Pick<AuditRecord, 'base' | 'before'> | undefined {
    return this.#open.at(-1);
  }

  sent({ bases, adjustment }: Held, nowMs: number): void {
    const { supply } = this.recipient;
    const { source } = (supply.channel ?? supply).route;
    const records = bases.list.map(({ placement: { before, after, translation } }): AuditRecord => {
      const base = asSent(add(asSent(after), adjustment.move ?? ORIGIN));
      const near = this.#open.filter((open) => open.source === source && distance(open.base, base) < HAND_OVER_M);
      const alike = near.filter(
        (open) => distance(subtract(open.base, open.before), subtract(base, before)) < SAME_SHIFT_M,
      );
      const same = alike.find((open) => distance(open.base, base) === 0);
      if (same) return same;
      const wandering = alike.find(({ movedMs }) => nowMs - movedMs < NEWS_MS);
      if (wandering) return Object.assign(wandering, { base, before, moves: wandering.moves + 1, movedMs: nowMs });
      const from = new Date(supply.context.clock.date());
      return {
        source,
        first: base,
        translation,
        from,
        base,
        before,
        moves: 0,
        movedMs: alike.length > 0 ? nowMs : LONG_AGO,
      };
    });
    this.#replace(records);
  }

  close(): void {
    this.#replace([]);
  }

  #replace(records: readonly AuditRecord[]): void {
    const to = new Date(this.recipient.supply.context.clock.date());
    for (const record of this.#open) if (!records.includes(record)) this.#write(record, to);
    for (const record of records) if (!this.#open.includes(record)) this.#write(record, undefined);
    this.#open = records;
  }

  #write({ source, first, base, moves, translation, from }: AuditRecord, to: Date | undefined): void {
    const { id: rover, user, address, supply } = this.recipient;
    const { kind: delivery, frame } = supply.route.rule.plan;
    const served = {
      mountpoint: supply.route.name,
      source,
      frame: frame?.name ?? 'none',
      frameVersion: frame?.version,
      delivery,
      translation: delivery === 'shift' ? translation : undefined,
      base: first,
      ...(moves > 0 && { moves, lastBase: base }),
    };
    supply.context.audit.info(
      { audit: to ? 'base-ended' : 'base-began', rover, user, address, ...served, from, to },
      to ? 'base no longer served' : 'base served',
    );
  }
}
