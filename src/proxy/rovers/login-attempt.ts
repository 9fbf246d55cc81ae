import type { Login } from '../../ntrip/head.ts';
import type { RefusalStatus } from '../../ntrip/response.ts';
import { fingerprintOf } from '../access/fingerprint.ts';
import { type LoginThrottle, networkOf } from '../access/throttle.ts';
import type { LoginChecker, User } from '../access/users.ts';
import type { Context } from '../context.ts';
import type { Arrival } from './handshake.ts';

export class Refusal extends Error {
  constructor(
    readonly status: RefusalStatus,
    reason: string,
    /** For the log only: what the caller has no business knowing. */
    readonly detail?: string,
  ) {
    super(reason);
  }
}

export interface LoginHost {
  readonly context: Context;
  readonly logins: LoginChecker;
  readonly throttle: LoginThrottle;
}

/** One try at a login from one address, by a rover or a base: its wait after others' failures, and its outcome. */
export class LoginAttempt {
  readonly fingerprint: string;
  readonly #address: string;
  #hasWaitedTurn = false;

  constructor(
    private readonly host: LoginHost,
    { address, request }: Arrival,
  ) {
    this.#address = address;
    this.fingerprint = fingerprintOf(request.login, `${request.isPush ? 'push ' : ''}${request.mountpoint}`);
  }

  get hasWorked(): boolean {
    return this.host.throttle.hasWorked(this.#address, this.fingerprint);
  }

  async awaitTurn(): Promise<void> {
    const delayMs = this.host.throttle.delayMs(this.#address, this.fingerprint, this.host.context.clock.now());
    if (delayMs === undefined) throw new Refusal(503, 'too many failed attempts from this address');
    this.#hasWaitedTurn = delayMs > 0;
    if (delayMs > 0) await new Promise((resolve) => setTimeout(resolve, delayMs));
  }

  /** Undefined for a wrong login, which is then noted as a failure. */
  async check(accounts: ReadonlyMap<string, User>, login: Login): Promise<User | undefined> {
    const { logins, throttle } = this.host;
    // A burst of guesses is in the queue before the first has failed. The rest of it must not be checked for free.
    const isStillDue = (): boolean =>
      this.#hasWaitedTurn || !throttle.holdsBack(this.#address, this.fingerprint, this.host.context.clock.now());
    const user = await logins.check(accounts, login, { network: networkOf(this.#address), isStillDue });
    if (user === 'busy') throw new Refusal(503, 'too many logins are being checked');
    if (user === 'refused') this.failed();
    return user === 'refused' ? undefined : user;
  }

  worked(): void {
    this.host.throttle.worked(this.#address, this.fingerprint);
  }

  failed(): void {
    this.host.throttle.failed(this.#address, this.fingerprint, this.host.context.clock.now());
  }
}
