/** The peer sent something that is not the protocol, or more of it than any real peer sends. */
export class ProtocolError extends Error {
  override readonly name = 'ProtocolError';
}

export type FailureKind =
  /** No connection, no reply in time, or a fault of the caster's own. */
  | 'unreachable'
  /** Hung up without a word or called the request bad, as a caster does that speaks the other version only. */
  | 'misunderstood'
  | 'login'
  | 'mountpoint'
  /** The stream is not RTCM 3. */
  | 'format'
  /** It is RTCM 3, but no mountpoint can serve it. */
  | 'unusable'
  /** It sends a base and no observations. */
  | 'unobserved'
  /** Refused or dropped once it had a rover's position, which says nothing about other rovers. */
  | 'position'
  /** Any other refusal. */
  | 'refused'
  /** Accepted, then closed or fell silent. */
  | 'dropped';

/** Why a caster gave no stream, or stopped giving it. The message holds no secret. */
export class CasterFailure extends Error {
  override readonly name = 'CasterFailure';

  constructor(
    readonly kind: FailureKind,
    message: string,
    /** What the caster itself did, where that has been put down to the rover's position. */
    readonly answer: FailureKind = kind,
  ) {
    super(message);
    // A captured stack keeps its callers alive, and they the failure before, so an outage would hold them all.
    this.stack = `${this.name}: ${message}`;
  }
}
