import { plural } from '../../common/text.ts';

const MOST_NAMED = 100;

/** Names the first rows that fail, and counts the rest. */
export class BadRows {
  count = 0;
  #unreadable = 0;
  #hasReadAny = false;

  constructor(private readonly tell: (message: string) => void) {}

  /** Throws once it is plain that nothing in the list can be read. */
  noteRead(isRead: boolean): void {
    this.#hasReadAny ||= isRead;
    if (this.#hasReadAny || ++this.#unreadable <= MOST_NAMED) return;
    throw new Error(`none of its first ${plural(MOST_NAMED, 'row')} can be read, so the rest is not tried`);
  }

  add(message: string): void {
    if (++this.count <= MOST_NAMED) this.tell(message);
    else if (this.count === MOST_NAMED + 1) this.tell('more rows fail, and are only counted');
  }
}
