import type { ProxyConfig } from './config/load.ts';
import type { Log } from './log.ts';
import type { Tallies } from './tallies.ts';

/** What every part of a running proxy shares. A reload replaces `config`, so it is read where it is needed. */
export interface Context {
  config: ProxyConfig;
  readonly log: Log;
  /** The same log, at a level that lets the audit trail through. */
  readonly audit: Log;
  readonly tallies: Tallies;
}
