import type { Held } from '../../delivery/gate/gate.ts';
import { add, type Ecef, ORIGIN, triple } from '../../geodesy/coordinates.ts';
import { asSent } from '../../rtcm/station.ts';
import type { Supply } from '../mountpoints/supply.ts';

export interface Recipient {
  readonly id: number;
  readonly user: string | undefined;
  readonly address: string;
  readonly supply: Supply;
}

interface AuditRecord {
  readonly key: string;
  readonly source: string;
  readonly base: Ecef;
  /** As the upstream sent it. */
  readonly before: Ecef;
  readonly translation: string;
  readonly fromMs: number;
}

/**
 * Logs which bases one rover was given, from when to when. The beginning has a record of its own, so that it is not
 * lost if the process is killed. The records are written whatever the log's level, unless that is `silent`.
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
      const key = `${source} ${triple(base)}`;
      return (
        this.#open.find((record) => record.key === key) ?? { key, source, base, before, translation, fromMs: nowMs }
      );
    });
    this.#replace(records, nowMs);
  }

  close(nowMs: number): void {
    this.#replace([], nowMs);
  }

  #replace(records: readonly AuditRecord[], nowMs: number): void {
    for (const record of this.#open) if (!records.includes(record)) this.#write(record, new Date(nowMs));
    for (const record of records) if (!this.#open.includes(record)) this.#write(record, undefined);
    this.#open = records;
  }

  #write({ source, base, translation, fromMs }: AuditRecord, to: Date | undefined): void {
    const { id: rover, user, address, supply } = this.recipient;
    const { kind: delivery, frame } = supply.route.rule.plan;
    const served = {
      mountpoint: supply.route.name,
      source,
      frame: frame?.name ?? 'none',
      frameVersion: frame?.version,
      delivery,
      translation: delivery === 'shift' ? translation : undefined,
      base,
    };
    supply.context.audit.info(
      { audit: to ? 'base-ended' : 'base-began', rover, user, address, ...served, from: new Date(fromMs), to },
      to ? 'base no longer served' : 'base served',
    );
  }
}
