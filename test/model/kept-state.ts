// Stands in for the state folder. What it has confirmed outlives a proxy, and nothing else does.

export function keptState() {
  const rows = { sightings: new Map(), streams: new Map() };
  let writer = null;
  return {
    /** For one run of the proxy. */
    open() {
      const state = {
        noteFrames() {},
        registerOf: () => ({
          folder: 'state',
          stored: structuredClone({ sightings: [...rows.sightings.values()], streams: [...rows.streams.values()] }),
          watchAcceptances() {},
          async save(entries, forgotten) {
            const { sightings, streams } = structuredClone(entries);
            await new Promise((resolve) => setTimeout(resolve, 20));
            if (writer !== state) return false;
            for (const { position } of forgotten) rows.sightings.delete(JSON.stringify(position));
            for (const sighting of sightings) rows.sightings.set(JSON.stringify(sighting.position), sighting);
            for (const stream of streams) rows.streams.set(stream.source, stream);
            return true;
          },
        }),
      };
      writer = state;
      return state;
    },
    /** As by kill -9: nothing more is written. */
    cut() {
      writer = null;
    },
  };
}
