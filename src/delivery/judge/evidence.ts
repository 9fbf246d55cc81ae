// What each part of the judge can say of the frame that a base is in.
import type { Proof, Side, Waiting, Withhold } from './verdict.ts';
import { withhold } from './verdict.ts';

/** Undefined where there is nothing to go by. */
export type Evidence = Proof | Waiting | Withhold | undefined;

export function proof(side: Side, why: string, more: Omit<Proof, 'kind' | 'side' | 'why'> = {}): Proof {
  return { kind: 'proof', side, why, ...more };
}

export function sideOf(evidence: Evidence): Side | undefined {
  return evidence?.kind === 'proof' ? evidence.side : undefined;
}

/** All the evidence must agree. */
export function agreed(...evidence: Evidence[]): Evidence {
  const obstacle =
    evidence.find((each) => each?.kind === 'withhold') ?? evidence.find((each) => each?.kind === 'waiting');
  if (obstacle) return obstacle;
  const [first, ...others] = evidence.filter((each) => each?.kind === 'proof');
  const contrary = others.find(({ side }) => side !== first?.side);
  return first && contrary
    ? withhold(`${first.why}, but ${contrary.why}`, { restsOn: first.restsOn ?? contrary.restsOn })
    : first;
}
