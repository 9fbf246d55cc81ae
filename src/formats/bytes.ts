export type Bytes = AsyncIterable<Buffer>;

/** The first `length` bytes or more (fewer only at the end), and the whole input again, with them in front. */
export async function peek(input: Bytes, length: number): Promise<{ start: Buffer; whole: Bytes }> {
  const iterator = input[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    parts.push(next.value);
    size += next.value.length;
  }
  const start = Buffer.concat(parts);
  async function* whole(): Bytes {
    try {
      if (start.length > 0) yield start;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { start, whole: whole() };
}
