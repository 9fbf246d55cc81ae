import type { Ecef } from '../../geodesy/coordinates.ts';
import type { RtcmFrame } from '../../rtcm/frame.ts';
import { readStation } from '../../rtcm/station.ts';
import type { Channel } from '../channel.ts';

export interface Recipient {
  readonly id: number;
  readonly user: string | undefined;
  readonly address: string;
}

/**
 * Logs which base one rover was given, from when to when. The beginning has a record of its own, so that it is not
 * lost if the process is killed. The records are written whatever the log's level, unless that is `silent`.
 */
export class AuditTrail {
  #base: RtcmFrame | undefined;
  #translation: string | undefined;
  #fromMs = 0;

  constructor(
    private readonly recipient: Recipient,
    private readonly channel: Channel,
  ) {}

  /** The base that the rover was last sent. */
  get base(): Ecef | undefined {
    return this.#base && readStation(this.#base)?.position;
  }

  sent(base: RtcmFrame, nowMs: number): void {
    const previous = this.#base;
    if (previous && (previous.equals(base) || positionKey(previous) === positionKey(base))) return;
    this.close(nowMs);
    this.#base = Buffer.from(base);
    this.#translation = this.channel.rewriter.placement?.translation;
    this.#fromMs = nowMs;
    this.#write('base-began', undefined);
  }

  close(nowMs: number): void {
    if (this.#base) this.#write('base-ended', new Date(nowMs));
    this.#base = undefined;
  }

  #write(audit: string, to: Date | undefined): void {
    const { route, context } = this.channel;
    const { kind: delivery, frame } = route.rule.plan;
    const { id: rover, user, address } = this.recipient;
    const { base } = this;
    const served = {
      mountpoint: route.name,
      frame: frame?.name ?? 'none',
      frameVersion: frame?.version,
      delivery,
      translation: delivery === 'shift' ? this.#translation : undefined,
      base,
    };
    context.audit.info(
      { audit, rover, user, address, ...served, from: new Date(this.#fromMs), to },
      to ? 'base no longer served' : 'base served',
    );
  }
}

function positionKey(frame: RtcmFrame): string {
  return JSON.stringify(readStation(frame)?.position);
}
