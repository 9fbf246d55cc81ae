/** The same numbers for the same seed. Timing still differs from run to run. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = (Math.abs(Math.floor(seed)) % 2_147_483_646) + 1;
  }

  /** A whole number from 0 up to, but not, `limit`. */
  below(limit: number): number {
    this.#state = (this.#state * 48_271) % 2_147_483_647;
    return this.#state % limit;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  shuffled<Item>(items: readonly Item[]): Item[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.below(left.length), 1));
  }
}
