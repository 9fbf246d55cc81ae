import type { BaseHistory } from '../delivery/stations/base-history.ts';
import type { ProxyConfig } from './config/load.ts';
import type { Counters } from './monitoring/counters.ts';
import type { Events } from './monitoring/events.ts';
import type { Log } from './monitoring/log.ts';

/** What every part of a running proxy shares. A reload replaces `config`, so it is read where it is needed. */
export interface Context {
  config: ProxyConfig;
  readonly log: Log;
  /** The same log, at a level that lets the audit trail through. */
  readonly audit: Log;
  readonly counters: Counters;
  readonly events: Events;
  readonly history: BaseHistory;
}
