import type { OpenStream, StreamHandlers } from '../../ntrip/client.ts';
import { CasterFailure } from '../../ntrip/errors.ts';
import type { Sourcetable, StreamRow } from '../../ntrip/sourcetable.ts';
import { isSameAccount, type User } from '../access/users.ts';
import type { Endpoint, StreamCall } from './endpoint.ts';
import type { PushedBase } from './pushed-base.ts';

/** The bases of an upstream with `receive:`. To a feed they are one more URL, which answers while the base is there. */
export class PushEndpoint implements Endpoint {
  readonly label = 'pushed';
  readonly isCaster = false;
  readonly seemsDown = false;
  #accounts: ReadonlyMap<string, User> = new Map();
  readonly #bases = new Map<string, PushedBase>();

  /** Closes each base that the new accounts would not have let in. */
  reconfigure(accounts: ReadonlyMap<string, User>): void {
    for (const [mountpoint, base] of this.#bases) {
      if (isSameAccount(this.#accounts.get(mountpoint) as User, accounts.get(mountpoint))) continue;
      this.#bases.delete(mountpoint);
      base.close("the base's password is no longer valid");
    }
    this.#accounts = accounts;
  }

  /** The older connection is usually the same base, whose link died with no FIN. */
  replace(mountpoint: string, base: PushedBase): void {
    this.#bases.get(mountpoint)?.close('a newer connection of the base took its place');
    this.#bases.set(mountpoint, base);
  }

  open({ source }: StreamCall, handlers: StreamHandlers): OpenStream {
    const base = this.#bases.get(source);
    if (base?.isWaiting) return base.open(handlers);
    const failure = this.#accounts.has(source)
      ? new CasterFailure('unreachable', 'the base is not connected')
      : new CasterFailure('mountpoint', 'no such mountpoint under "receive"');
    const answer = setImmediate(() => handlers.onClose(failure));
    return { send: () => {}, close: () => clearImmediate(answer) };
  }

  async sourcetable(): Promise<Sourcetable> {
    return { streams: [], networks: new Map() };
  }

  statedRow(source: string): StreamRow | undefined {
    return this.#bases.get(source)?.statedRow;
  }
}
